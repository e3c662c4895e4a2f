"""Sweeps: planning, running, storing and exporting a study."""
