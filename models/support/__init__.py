"""Errors, SPECs, options, files and compilation. Nothing here knows any wireless maths."""
