"""A study: its settings, its table, and the files that hold them."""
