"""The widgets that windows and pages are made of, such as keys, the keypad and the knob."""
