"""How a kernel becomes machine code, and is found again.

`compilation.py` loads or compiles one kernel. It names the kernel's cache after all that `ingredients.py` finds in it,
and compiles under `linking.py`, which spares Numba repeated work. `groups.py` has many kernels compiled at once, in
another process.
"""
