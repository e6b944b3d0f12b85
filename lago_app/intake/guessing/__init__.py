"""Settings for a table that has none."""
