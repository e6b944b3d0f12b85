"""Statistics of Learn-As-you-GO trials."""

__version__ = "0.1.0"
