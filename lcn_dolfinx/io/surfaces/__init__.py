"""Surfaces in space from OBJ, STL, PLY and OFF files, and their repairs."""
