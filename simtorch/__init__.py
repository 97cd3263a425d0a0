"""simtorch."""
