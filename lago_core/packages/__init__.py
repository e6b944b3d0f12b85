"""Costs and goals, the searches for a package, centers' packages and what-ifs."""
