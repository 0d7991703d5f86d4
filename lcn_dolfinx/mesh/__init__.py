"""From a design, through gmsh, to a distributed DOLFINx sheet."""
