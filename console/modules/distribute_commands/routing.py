"""What a command's handler is given and what it returns, and the routing of a command to its handler."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from console.language.command_library import Command
from console.language.faults import InputError
from console.language.readings import Reading
from console.modules.alarm_cache import AlarmCache
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.modes import Modes
from console.modules.distribute_commands.scheduler import Job, Scheduler, checked
from console.modules.messages import DisplayTask, Post
from console.plant.catalog import Catalog
from console.procedures.journal import ConsoleLock
from console.procedures.recorder import Recorder


class Call(NamedTuple):
    """One command on its way to its handler."""

    command: Command
    destination: Destination  # the live plant, or a copy of the simulator
    typed: bool = False  # only a typed command may name a file outside the data folder
    born: float | None = None  # when the operator gave it; a change that has waited too long is not sent
    by: str = "operator"  # or the name of the run that gave it


class Output(NamedTuple):
    """What a handler has to say. A handler with nothing to say returns None."""

    summary: str = ""  # one line for the operator
    lines: tuple[str, ...] = ()  # the result, such as a list of alarms
    reading: Reading | None = None  # what a change was read back as


@dataclass
class Context:
    """What all the handlers of one console share."""

    catalog: Catalog
    data: Path  # the data folder
    post: Post
    scheduler: Scheduler
    modes: Modes
    alarms: AlarmCache
    presence: ConsoleLock
    attended: bool  # a person is at the screen; False if a script reads the output
    recorder: Recorder | None = None  # set in learn mode
    handlers: dict[object, Callable[..., Any]] = field(default_factory=dict)

    def route(self, call: Call) -> Job[Output]:
        """Carries the command out. A handler that has to wait is a generator, and any other is a plain method."""
        command = call.command
        if command.declaration.kind == "display":  # its handler is in FORMAT DISPLAY
            output = Output(checked((yield DisplayTask(0, command, call.typed))).text)
            if command.name == "select":
                self.catalog.procedures.selected[command["key"]] = command["value"]
            return output
        result = self.handlers[command.name](call)
        return ((yield from result) if isinstance(result, Generator) else result) or Output()

    def refuse_while_learning(self) -> None:
        if self.recorder is not None:
            raise InputError(f"{self.recorder.name} is being learned; ENDLEARN first")
