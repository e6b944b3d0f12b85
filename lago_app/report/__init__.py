"""What leaves the app: the report, the script that reproduces it, and tables to download."""
