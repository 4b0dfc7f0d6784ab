"""Each module turns a view of the results into charts of one family."""
