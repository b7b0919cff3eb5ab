"""The serial touch station, and its host's side. Nothing here owns a line, a screen or a clock."""
