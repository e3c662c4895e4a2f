"""Turning points into values, in this process or anywhere else."""
