"""The web server, its guard, and a class's visitors."""
