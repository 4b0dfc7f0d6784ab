"""What a problem minimises: one file per objective. `registry` names them."""
