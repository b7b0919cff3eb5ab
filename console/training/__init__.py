"""Training scenarios and their debriefs."""
