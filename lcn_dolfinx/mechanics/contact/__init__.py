"""Contact that is found on the whole surface: with itself, with obstacles, and friction."""
