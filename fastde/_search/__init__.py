"""The engine's state, seen from Python."""
