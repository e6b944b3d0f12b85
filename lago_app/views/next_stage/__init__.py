"""The next stage, in sentences and tables."""
