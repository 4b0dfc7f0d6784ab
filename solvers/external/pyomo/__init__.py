"""Any NLP solver that Pyomo can find, with the same options and statuses on each."""
