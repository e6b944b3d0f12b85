"""One budget for many centers."""
