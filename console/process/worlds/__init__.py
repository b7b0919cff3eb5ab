"""What a console can look at: the live plant, a copy of it for test mode or training, or a replay of its history."""
