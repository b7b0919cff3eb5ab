"""What the editor does to a plant's text files. Nothing here draws."""
