"""Sweeps: planning, running and storing a study."""
