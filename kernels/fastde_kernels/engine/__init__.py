"""The one loop, and what it does for every variant: budget, constraints, threads, stopping."""
