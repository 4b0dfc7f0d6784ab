"""Ways to find powers.

`base` and `traits` say what a solver is, and `registry` names the built-in ones. Each family of methods has a folder.
`driver` runs one solver on one problem. It takes a start from `starts` or from another solver, and has `idle_links` or
`rescaling` finish a solve that stopped early. `warm_up` compiles a solver before it is timed.

`bounds/` proves lower bounds, and `sensitivity` says how an optimum changes with the limits of its constraints.
"""
