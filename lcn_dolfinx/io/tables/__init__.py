"""Tables, and the maps and masks that tables and images hold."""
