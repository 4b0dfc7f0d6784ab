"""The policy `max-weight`, which is in `solver`.

`slot` states what it maximises in one slot. `search` looks for the best set of links to send. It gives each set that it
tries to `climbing`, which finds that set's powers, and then to `levels` if there are any. Nothing here proves anything.
"""
