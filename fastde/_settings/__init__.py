"""Reading and checking what the user asked for."""
