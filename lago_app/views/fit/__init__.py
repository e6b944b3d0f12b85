"""The fit: whether it worked, what each dose does, and whether the model can be trusted."""
