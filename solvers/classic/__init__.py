"""The field's baselines."""
