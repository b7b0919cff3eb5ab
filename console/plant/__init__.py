"""The plant folder: its settings, its parameter list and its checks."""
