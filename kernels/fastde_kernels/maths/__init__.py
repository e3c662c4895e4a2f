"""Numbers, with no notion of DE."""
