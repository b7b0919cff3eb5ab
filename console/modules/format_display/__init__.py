"""FORMAT DISPLAY calls displays up, and turns changed values into shapes.

Receives: display commands from DISTRIBUTE COMMANDS; word of new values and alarms from COMMAND PROCESSOR; and the echo
    from COMPOSE COMMAND.
Sends: shapes to GRAPHICS DRIVER, with each new display's screen vectors; and the names in view to COMMAND PROCESSOR.
Owns: the display in view, and those before it. It loads the variable table and the parameter correlation, and clears
    the changed flags.

Start at `formatter.py`.
"""
