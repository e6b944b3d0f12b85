"""What may be wrong in a table that was read rightly."""
