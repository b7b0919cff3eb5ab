"""COMPOSE COMMAND turns every input into a whole, valid command.

Receives: lines of text from the window, for touches, keys, the knob and the keyboard alike; and the screen vectors of
    each display, together with its picture.
Sends: an `Order` to DISTRIBUTE COMMANDS for each finished command; the echo to FORMAT DISPLAY; and the command so far
    to the window.
Owns: the screen vectors (which target lies where) and the token array (`selection.py`).

Start at `composer.py`.
"""
