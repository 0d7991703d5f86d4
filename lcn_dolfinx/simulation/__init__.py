"""Joins the stages: from a case to an energy, and on to a result."""
