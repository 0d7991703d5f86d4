"""Plane figures, triangulations and deformed surfaces, as plain arrays."""
