"""From a case to its compiled energy, and to the parameters that this takes."""
