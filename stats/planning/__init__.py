"""Power, sample size and simulation."""
