"""Checkpoints: their encoding, their files, and saving during a run."""
