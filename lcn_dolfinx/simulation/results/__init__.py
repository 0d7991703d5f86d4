"""A result, its folder and its checkpoint."""
