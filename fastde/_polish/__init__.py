"""A last local search from the best point, inside the box, the constraints and the budget."""
