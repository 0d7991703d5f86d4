"""Flat meshes and their groups from gmsh, XDMF and VTK files."""
