"""Users' files to plain arrays and geometry."""
