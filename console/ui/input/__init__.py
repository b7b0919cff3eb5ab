"""Turns touches, the trackball and the keyboard into lines of commands."""
