"""A user's files, functions and classes: loading them, sending them to a worker, and telling when they change.

Code comes in two ways. A `script` is a file, which travels with the helpers that `imports` finds. An object from Python
travels by `packing`, and is known by its `fingerprint`; both use `wrappers`. Either way, a `recipe` tells a worker how
to make it. `ownership` tells the user's files from a library's.

`solvers`, `agents`, `problems` and `scenarios` turn what was loaded into what the harness runs. `construction` gives
it its options, and `side_effects` keeps it from ending or moving the program.

`inputs`, `named_files` and `spot_checks` notice when something that the code reads has changed.
"""
