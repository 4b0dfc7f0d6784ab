"""Ways to choose the powers of an episode, slot by slot.

`policy` is what a user subclasses, and says what all such solvers share. `fixed` and `max_weight` are the built-in
ones. In an episode each solver becomes a `Player`, from `player`. `solvers/players.py` makes those.
"""
