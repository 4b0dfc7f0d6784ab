"""A study becomes runs, and runs become a results table."""
