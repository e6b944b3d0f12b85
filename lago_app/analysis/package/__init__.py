"""What to buy: the decision on a fit, and its maps and sweeps."""
