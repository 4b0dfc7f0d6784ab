"""Solvers that others wrote, and answers that were computed elsewhere."""
