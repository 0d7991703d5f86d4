"""Measures, files and pictures of a computed shape."""
