"""A network: its keys and units, β, success functions, and what it does at given powers."""
