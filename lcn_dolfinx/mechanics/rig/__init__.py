"""What is attached to the sheet, vertex by vertex: supports, loads, probes and its start."""
