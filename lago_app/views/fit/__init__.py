"""The fit, in sentences and tables."""
