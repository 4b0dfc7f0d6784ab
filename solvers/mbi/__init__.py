"""Maximum block improvement (MBI), the paper's centralized method.

A *block* is one link's power. Each iteration minimises the objective over every block, and applies only the best.

`solver` holds the solver `mbi`, and `smooth` our variant of it for the problem max. Both run the loop of
`block_improvement`. Inside that loop, `block` evaluates the objective along one block, `block_minimum` finds its
minimum there, and `block_screen` says which blocks need not be solved.
"""
