"""Statistics, tables and figures of a study."""
