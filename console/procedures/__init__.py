"""Procedures: checking them, running them, learning them, and their records."""
