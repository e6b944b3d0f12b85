"""Trial designs: their files, their presets, and runs of their simulations."""
