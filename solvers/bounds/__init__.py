"""Proven lower bounds on the optimum. Nothing outside this package makes one."""
