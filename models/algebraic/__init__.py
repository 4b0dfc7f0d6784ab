"""Formulations: the variables and the scaling behind a Pyomo model. Each objective states its own model in them."""
