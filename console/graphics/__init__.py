"""Compiles displayable commands, symbols, backgrounds and displays into shapes."""
