"""The game and the lessons of the Learn page."""
