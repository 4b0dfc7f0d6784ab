"""Our own solvers, which prove their gap."""
