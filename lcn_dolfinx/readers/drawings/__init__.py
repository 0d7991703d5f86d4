"""Outlines, creases and cuts from SVG, DXF, FOLD and .cp files."""
