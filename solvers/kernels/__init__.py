"""Compiled routines that solvers and bounds share: Newton's methods in log powers, and a record of progress.

`local.py` is the way in. It chooses `projected_newton.py` or `interior_point.py`, and returns what `optimum.py`
defines. The interior-point method keeps its constraints in `constraint_table.py`, and steps by `interior_step.py`.
Both methods evaluate the cost with `point.py`, and share the rules in `line_search.py`.

Each step comes from `newton_system.py`. It factorises the matrix of `hessian.py` on a small network, and otherwise
calls `conjugate_gradients.py`, with its `preconditioner.py`.

Three files stand alone. `progress.py` has the stop codes and the record of iterates, `structure.py` tells what kind of
problem a cost makes, and `pieces.py` bounds a function of one variable.
"""
