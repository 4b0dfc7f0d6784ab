"""Ways to find powers. `registry` names them."""
