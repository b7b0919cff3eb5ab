"""Links to equipment. link.py says what a link must provide, and runner.py runs one in its own thread."""
