"""The thermal control unit: its frames, its commands and what it remembers. It owns no line and no clock."""
