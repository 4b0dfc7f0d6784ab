"""How the cross gains are stored, and the linear systems that they make.

`rows.py` has the rows of gains, full or sparse, and every operation on them. `sparse_input.py` checks a user's SciPy
matrix before it becomes such rows. `systems.py` solves for the powers that give wanted SINRs.
"""
