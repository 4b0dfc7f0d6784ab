"""The powers that are allowed, and whether there are any."""
