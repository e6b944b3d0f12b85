"""A design's planning document, JSON and script."""
