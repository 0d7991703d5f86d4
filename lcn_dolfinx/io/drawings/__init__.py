"""Outlines, creases and cuts in SVG, DXF, FOLD and .cp files."""
