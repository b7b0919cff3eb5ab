"""GRAPHICS DRIVER paints shapes into one image for each screen, and sounds tones.

Receives: shapes from FORMAT DISPLAY; and each screen's size from the window.
Sends: finished images to the window, with the messages that must not arrive before them.
Owns: the images.
"""
