"""The policy `max-weight`, which is in `solver`.

`slot` states what it maximises in one slot. `search` looks for the best set of links to send, and gives each set that
it tries to `climbing`, which finds that set's powers. Nothing here proves anything.
"""
