"""Takes in the files that are dropped on the page."""
