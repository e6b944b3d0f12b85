"""Results in plain words. Everything here is plain text; each medium escapes it."""
