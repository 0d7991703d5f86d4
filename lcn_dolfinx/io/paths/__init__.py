"""Print paths: their formats, the area that they cover and the director along them."""
