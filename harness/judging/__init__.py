"""From a solver's answer to a status, a cost and a gap."""
