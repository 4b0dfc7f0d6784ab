"""The results folder. It imports no solver, so that reports can use it."""
