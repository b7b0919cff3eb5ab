"""The ASCII protocol between console and process, and the channels that carry it."""
