"""Turns what an operator does into the text of a procedure."""

import math
import time
from dataclasses import dataclass

from console.language.command_library import Command
from console.language.parameters import Parameter, without_float_error
from console.language.quantities import format_duration, spell_number
from console.language.readings import Value
from console.language.tokens import quote
from console.language.whole_numbers import LEAST_WHOLE

SHORTEST_PAUSE = 1.5
SHORTEST_PULSE = 0.2  # between two changes of one parameter, such as a press and its release
ONE_MOVEMENT = 2.0  # adjustments that follow one another within this time are one change
SHORTEST_TIMEOUT = 30.0


@dataclass(frozen=True)
class _Line:
    text: str
    comment: str = ""
    waited: float = 0.0  # the seconds, if the line is a WAIT that the operator typed


class Recorder:
    """Collects the lines of a procedure. Times are seconds on the clock that the operator's commands follow."""

    def __init__(self, name: str, author: str, live: bool) -> None:
        self.name = name
        where = "on the live plant" if live else "on the simulator"
        self._heading = f"# Learned {where} by {author}, {time.strftime('%Y-%m-%d %H:%M')}."
        self._lines: list[_Line] = []
        self._last: float | None = None  # when the last step ended
        self._changed = ""  # the parameter that the last line sets
        self._last_change: Command | None = None  # the command of that line, and when it was given
        self._began = 0.0

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def text(self) -> str:
        width = max((len(line.text) for line in self._lines if line.comment), default=0)
        body = (f"{line.text:{width}}  # {line.comment}" if line.comment else line.text for line in self._lines)
        return "\n".join([self._heading, *body, ""])

    def change(self, command: Command, value: Value, at: float, *, turned: bool = False, lasts: float = 0.0) -> None:
        """Records a change that the equipment took. A procedure waits for the `lasts` seconds of a ramp or pulse."""
        parameter: Parameter = command["parameter"]
        name, again = quote(parameter.name), parameter.name == self._changed
        moving = again and self._last is not None and at < self._last
        turning = (turned or command.name == "adjust") and self._last is not None and at - self._last < ONE_MOVEMENT
        earlier = self._last_change if moving and command.name != "set" else None
        if command.name == "stop" and earlier is None:
            return  # a procedure finishes the stopped ramp or pulse before it goes on
        if again and (turning or (earlier and command.name in ("stop", earlier.name))):
            self._lines.pop()
        else:
            self._pause(at, SHORTEST_PULSE if again else SHORTEST_PAUSE)
            earlier, self._began = None, at
        form = earlier if earlier and command.name in ("stop", "adjust") else command
        if form.name == "pulse":
            seconds = round(at - self._began + lasts, 2)
            level = f" {_spelled(parameter, form['value'])}" if "value" in form.arguments else ""
            text = f"PULSE {name} {format_duration(max(seconds, 0.01))}{level}"
        elif form.name == "ramp":
            text = f"RAMP {name} {_spelled(parameter, value)} RATE {spell_number(form['rate'])}"
        else:
            text = f"SET {name} {_spelled(parameter, value)}"
        self._add(text, parameter.description, at + lasts)
        self._changed, self._last_change = parameter.name, form

    def step(self, command: Command, at: float) -> None:
        """Records a command that is not a change. A command that waits also replaces the pause before it."""
        parameter = command.get("parameter")
        if command.name == "wait_until":
            self._until(parameter, command["op"], command["value"], at, command.get("duration"))
        elif command.name == "wait":
            self._add(f"WAIT {format_duration(command['duration'])}", "", at, command["duration"])
        else:
            if command.name != "prompt":
                self._pause(at, SHORTEST_PAUSE)
            verb, _, rest = command.text.partition(" ")
            self._add(f"{verb.upper()} {rest}".strip(), "", at)

    def arrival(self, parameter: Parameter, before: Value, now: Value, at: float) -> str:
        """Records a WAIT UNTIL for the value that the operator waited for, rounded towards where it came from."""
        operator = "="
        if parameter.numeric and isinstance(now, float) and isinstance(before, float):
            operator, digit = ">=" if now >= before else "<=", parameter.last_digit(now)
            if digit and abs(now) < LEAST_WHOLE:
                now = without_float_error(
                    (math.floor if operator == ">=" else math.ceil)(round(now / digit, 6)) * digit
                )
        while self._lines and self._lines[-1].waited:  # WAIT UNTIL replaces the WAITs typed before it
            self._last = (self._last or 0.0) - self._lines.pop().waited
        self._until(parameter, operator, now, at, None)
        return self._lines[-1].text

    def _until(self, parameter: Parameter, operator: str, value: Value, at: float, timeout: float | None) -> None:
        if timeout is None:
            allowed = max(2 * (at - (at if self._last is None else self._last)), SHORTEST_TIMEOUT)
            timeout = math.ceil(allowed / 60) * 60 if allowed > 60 else math.ceil(allowed / 10) * 10
        condition = f"{quote(parameter.name)} {operator} {_spelled(parameter, value)}"
        self._add(f"WAIT UNTIL {condition} TIMEOUT {format_duration(timeout)}", parameter.description, at)

    def _pause(self, until: float, shortest: float) -> None:
        gap = 0.0 if self._last is None else until - self._last
        if gap >= shortest:
            grain = 0.1 if gap < SHORTEST_PAUSE else 1 if gap < 60 else 10 if gap < 600 else 60
            self._lines.append(_Line(f"WAIT {format_duration(round(gap / grain) * grain)}"))

    def _add(self, text: str, comment: str, at: float, waited: float = 0.0) -> None:
        self._lines.append(_Line(text, comment, waited))
        self._last, self._changed = at, ""


def _spelled(parameter: Parameter, value: Value) -> str:
    return quote(parameter.spell(value), always=isinstance(value, str))
