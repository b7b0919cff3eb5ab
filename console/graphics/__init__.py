"""Displayable commands, symbols, backgrounds and displays, compiled to shapes."""
