"""A reader and a writer for each file format. `registry` names them by extension.

A reader is a context manager that gives the file's variables. Libraries do the decoding. A reader only says what the
format itself fixes, such as that MATLAB stores arrays by column.
"""
