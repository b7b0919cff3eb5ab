"""Joins consoles to the engine: their connections, their turns, and who has the data folder."""
