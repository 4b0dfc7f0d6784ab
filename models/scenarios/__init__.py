"""Random networks from stated signal models. `registry` names them."""
