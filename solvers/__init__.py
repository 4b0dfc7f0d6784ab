"""Ways to find powers, one file each. `registry` names them."""
