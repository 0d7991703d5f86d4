"""Computed shapes as files, for result folders and for other tools."""
