"""Branch and bound: the search, and its schemes for splitting."""
