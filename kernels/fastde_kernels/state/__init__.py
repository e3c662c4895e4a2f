"""What a run is: its arrays and counters, and the keys that rank its points."""
