"""Taking a search to its end: slices, the clock, and progress."""
