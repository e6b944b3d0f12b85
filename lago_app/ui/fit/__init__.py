"""The parts of the Model fit page."""
