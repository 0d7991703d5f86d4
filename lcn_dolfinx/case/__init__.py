"""The case file: its schema, its formulas, and the objects built from it."""
