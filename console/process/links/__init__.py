"""Links to equipment."""
