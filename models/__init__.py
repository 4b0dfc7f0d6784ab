"""What a problem is: networks, success functions, costs, feasibility, scenarios, files and Pyomo models."""
