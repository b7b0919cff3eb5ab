"""The simulator, and the worlds that are built on it: copies for test mode and training, and replays."""
