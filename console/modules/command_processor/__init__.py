"""COMMAND PROCESSOR is the console's side of the protocol. It sends each request once, and stores what comes back.

Receives: requests from DISTRIBUTE COMMANDS; the names of the values in view from FORMAT DISPLAY; and lines from the
    process.
Sends: lines to the process; a `Result` to DISTRIBUTE COMMANDS for each request; and the links' state to the window.
Owns: the requests that await an answer, and the alarm cache. It stores new values in the variable table, where the
    parameter correlation sets their changed flags.

Start at `processor.py`.
"""
