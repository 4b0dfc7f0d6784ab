"""Compiled numerical routines that solvers and bounds are made of."""
