"""Alarms: their life cycle, and the figures about them."""
