"""Test functions, evaluated eight points at a time."""
