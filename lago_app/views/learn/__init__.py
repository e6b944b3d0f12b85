"""The game and the lessons."""
