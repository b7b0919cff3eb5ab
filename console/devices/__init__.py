"""What input devices need: the knob's transforms, touch calibration and serial lines. No Qt."""
