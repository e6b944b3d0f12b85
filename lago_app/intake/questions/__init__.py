"""Signs that a table holds another trial than it was taken for. Each is one question."""
