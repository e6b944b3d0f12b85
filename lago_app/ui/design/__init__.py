"""The parts of the Design a trial page."""
