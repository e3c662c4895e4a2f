"""Reading results that were made elsewhere, and adding them to a study."""
