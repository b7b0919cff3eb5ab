"""The process: the program that holds the plant's present values, its links and its simulator.

`main_loop.py` passes each console's lines to `engine.py`, which calls a handler in `requests/`. A change goes on
through `control/` to `links/` or `simulation/`. `serving/` sends the results back to the consoles.
"""
