"""Pictures of packages: maps, bars, costs and sweeps."""
