"""The figures that the source papers publish. docs/reference/variants.md cites the papers."""
