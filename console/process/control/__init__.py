"""Changes that take time: ramps, pulses, closed loops, and the release of what is held."""
