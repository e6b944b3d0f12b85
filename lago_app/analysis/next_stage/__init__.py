"""What each center gets next, and what followed each decision."""
