"""Draws of the whole response: what any package will do, anywhere."""
