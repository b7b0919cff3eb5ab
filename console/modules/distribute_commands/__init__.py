"""DISTRIBUTE COMMANDS routes each command to its handler, and sees it through to its answer. It also runs procedures.

Receives: an `Order` from COMPOSE COMMAND for each command; and a `Result` for each request that it has made.
Sends: requests to COMMAND PROCESSOR; display commands to FORMAT DISPLAY; and answers and pages' contents to the window.
Owns: the runs with their call stacks (`runs.py`), the console's mode (`modes.py`), and what is being learned.

Start at `distributor.py`. Each `*_commands.py` holds the handlers of one group of commands.
"""
