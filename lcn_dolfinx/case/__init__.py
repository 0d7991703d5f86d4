"""Text in, a checked case out: the schema and its formulas."""
