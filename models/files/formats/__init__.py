"""One reader and writer per file format. `registry` names them."""
