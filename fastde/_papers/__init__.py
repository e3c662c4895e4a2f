"""The figures that the source papers publish. docs/variants.md cites the papers."""
