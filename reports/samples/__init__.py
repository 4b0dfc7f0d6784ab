"""A view's runs, split and measured in the ways that facts, tables and figures all need.

`problem.py` has the runs of one problem, which `steps.py` splits by the steps of a sweep and `starts.py` by their
starts. `traces.py` reads a run's cost against time, and `powers.py` its distance from the optimum's powers.
`rounds.py` follows distributed runs round by round, and `endings.py` says how they end. `curves.py` turns either kind
of course into a median over networks. `variants.py` finds the solvers that differ only in a swept option.
`measures.py` summarises what episodes measured, and `tails.py` the tails of their delays.
"""
