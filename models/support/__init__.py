"""What the other folders need that is no wireless maths.

- Input: `errors.py` has the errors that a user can fix, and `limits.py` the sizes that are refused. `spec.py` parses a
  name with options, and `options.py` checks those against a dataclass. `text.py` tidies text, and words messages.
- Files: `atomic.py` writes one whole or not at all, `overwriting.py` protects those that a command reads, and
  `locks.py` has locks between processes.
- Kernels: `compiled.py` has their decorators, `compiler/` deals with Numba, `cache.py` finds a folder for the machine
  code, and `native.py` has the C routines that they call. `interrupts.py` and `streams.py` handle Ctrl-C and output
  around native code.
- `arrays.py` names the array types, and `memo.py` keeps a result with the object that it describes.
"""
