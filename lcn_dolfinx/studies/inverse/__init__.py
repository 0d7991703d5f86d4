"""From a target shape to the case that takes it."""
