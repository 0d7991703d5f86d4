"""Minimization of an energy. Nothing here knows of liquid crystals."""
