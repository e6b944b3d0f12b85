"""Global optimisation of a package, over a batch of problems."""
