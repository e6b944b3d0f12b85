"""The parts of the Optimal package page."""
