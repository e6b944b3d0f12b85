"""A design, in sentences and tables."""
