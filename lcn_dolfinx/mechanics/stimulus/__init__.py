"""The light that falls on a sheet, and the heat in it."""
