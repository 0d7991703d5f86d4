"""Energy densities and forms, in UFL alone."""
