"""Readers of the files that users bring: drawings, maps and tables."""
