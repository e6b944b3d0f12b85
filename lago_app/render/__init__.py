"""The ways out, apart from the screen: HTML, Word, text, CSV, JSON and the script."""
