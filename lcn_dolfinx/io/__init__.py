"""Files in and out: users' drawings, tables, meshes and surfaces, and our shapes and pictures."""
