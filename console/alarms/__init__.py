"""Alarms: their life cycle, the table that raises and clears them, and statistics about them."""
