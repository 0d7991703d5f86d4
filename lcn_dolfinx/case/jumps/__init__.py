"""Finds the lines along which a formula or a map jumps, so that the mesh can follow them."""
