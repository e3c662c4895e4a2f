"""A researcher's front door: sweep, its results, and their imports and exports."""
