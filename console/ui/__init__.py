"""The window. It shows finished images and turns input into lines of text."""
