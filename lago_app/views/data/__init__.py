"""The data, in sentences and tables."""
