"""Every setting of a study and of a design, declared once."""
