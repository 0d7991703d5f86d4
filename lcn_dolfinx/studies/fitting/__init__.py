"""Fits a case to measurements, or finds its best design."""
