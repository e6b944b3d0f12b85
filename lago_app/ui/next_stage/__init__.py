"""The parts of the Next stage page."""
