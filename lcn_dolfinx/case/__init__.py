"""A case file, checked, and the flat sheet that it draws."""
