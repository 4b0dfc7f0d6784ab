"""The Pyomo models. Each objective states its own, and a formulation here chooses the variables and the scaling."""
