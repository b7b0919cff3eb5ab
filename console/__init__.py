"""opconsole: a touch-first operator console for process control."""
