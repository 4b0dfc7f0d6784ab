"""From a study to its runs. Start with `plan`.

A `study` says what the user asked for. `suite_keys` fills in what a suite stands for, and `episode_keys` reads the
settings of episodes. `sources` makes its networks, and `instances` checks each one. `problems` and `contenders` resolve
its problems and solvers, and `trials` tries the user's own before the first run. `plan` joins them into runs, which
`schedule` puts in order. Given a results folder, `reuse` tells which stored runs are current, `proofs` tells which
optima still need a search, and `destination` keeps the results from overwriting an input.
"""
