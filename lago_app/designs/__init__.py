"""Trial designs: their files, presets, simulated results and the lessons built on them."""
