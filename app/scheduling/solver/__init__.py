"""Planning by night: search, bounds and MILP models."""
