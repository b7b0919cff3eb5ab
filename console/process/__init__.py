"""The process: the truth about the plant, its links and its simulator."""
