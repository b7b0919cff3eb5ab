"""Input devices on serial lines, and the calibration of touch screens. Nothing here imports Qt."""
