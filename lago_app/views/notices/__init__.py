"""Warnings: when not to trust a result, and what to do about it. `listing` has a study's."""
