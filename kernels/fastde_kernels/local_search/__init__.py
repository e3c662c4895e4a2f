"""Searches that start from one point."""
