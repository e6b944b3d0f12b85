"""Packages, in sentences and tables."""
