"""SciPy's interfaces over the engine."""
