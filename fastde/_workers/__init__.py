"""Calling a function elsewhere, with all that it depends on: threads, processes, clusters."""
