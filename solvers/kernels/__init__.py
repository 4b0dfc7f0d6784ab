"""Compiled routines that solvers and bounds share: Newton's methods, and a record of progress."""
