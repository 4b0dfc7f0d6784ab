"""Reading and writing networks and powers.

A reader in `formats` turns a file into `Variable`s by name. A CSV file or an Excel sheet goes through `tables` for
that. After it, nothing knows the format. `networks` interprets variables as a stack of networks, and `powers` as
answers. Both leave it to `axes` to settle which axis is which, and to `pairing` to match rows by their ids.

A reader passes on what the file says, and nothing more. What the file and the flags in `reading` leave open is
refused, with the flag that settles it.
"""
