"""The solver `newton`, which finds a local optimum and proves its gap.

`solver.py` chooses the method from the problem's structure. `exact.py` solves the two problems that need no steps.
`linear_powers.py` takes a sum of ratios, and problems with targets or budgets on which links may be off. All others go
to the methods in log powers, in `solvers/kernels/`.
"""
