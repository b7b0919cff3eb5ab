"""Stored history: samples, alarms and actions in SQLite, and tables in and out."""
