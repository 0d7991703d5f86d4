"""What a sheet is made of: its directors, its layers and the sections that they make."""
