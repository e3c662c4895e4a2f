"""Ways to choose F and CR."""
