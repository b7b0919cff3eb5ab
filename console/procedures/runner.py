"""One run of a procedure, as a generator of effects. It knows no clock, no thread and no process.

Whoever drives it carries each effect out and sends the result back, so the same run can be live, a test or a rehearsal.
"""

import math
from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass
from typing import Any, Protocol

from console.language.command_library import Command
from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.quantities import format_duration, format_span
from console.language.readings import RampTarget, Reading, Test, Value
from console.procedures.compiler import Routine
from console.procedures.position import Phase, Position
from console.procedures.states import TRANSITIONS, WAITING_FOR_OPERATOR, State, offered

FREE_LOOPS = 10.0
LOOP_PERIOD = 0.1  # after FREE_LOOPS rounds, a loop with no wait goes round once in this many seconds


@dataclass(frozen=True)
class Perform:
    """Carry out a command once. The result is its read-back Reading, or None."""

    command: Command


@dataclass(frozen=True)
class Continue:
    """Restart the command's ramp from the present value. The result is as for Perform."""

    command: Command
    target: Value


@dataclass(frozen=True)
class Follow:
    """Wait for the end of a ramp or a pulse, or for an operator's command. The result is a Waited."""

    parameter: Parameter


@dataclass(frozen=True)
class Halt:
    """Stop the parameter's ramp or pulse."""

    parameter: Parameter


@dataclass(frozen=True)
class Read:
    """Read the parameter. The result is a fresh Reading."""

    parameter: Parameter


@dataclass(frozen=True)
class Wait:
    """Wait for the time, the test, a value that is not good, or an operator's command. The result is a Waited."""

    seconds: float
    parameter: Parameter | None = None
    test: Test | None = None


@dataclass(frozen=True)
class Waited:
    seconds: float
    reading: Reading | None = None


@dataclass(frozen=True)
class AwaitOperator:
    """Wait for an operator's command."""


Effect = (
    Perform | Continue | Follow | Halt | Read | Wait | AwaitOperator
)  # a failed effect is thrown in as an InputError
Steps = Generator[Effect, Any, None]


class RunLog(Protocol):
    def entry(self, place: str, command: str, value: str, outcome: str) -> None:
        """Add a line to the run's record."""

    def checkpoint(self, *, before_write: bool) -> None:
        """Store where the run stands. Before a write, raise InputError if that cannot be done."""


class _Aborted(Exception):
    pass


class _Skipped(Exception):
    pass


class Run:
    def __init__(
        self,
        name: str,
        cursor: Position,
        parameters: Parameters,
        run_log: RunLog,
        stepped: Collection[str],
        asks: bool = True,
    ) -> None:
        """`stepped` names the procedures that are marked STEP. Without `asks`, the run never waits for a person."""
        self.name, self.cursor, self._parameters, self._run_log = name, cursor, parameters, run_log
        self._stepped, self._asks = stepped, asks
        self.active = cursor  # the position that is moving; a handler has its own
        self.state = State.RUNNING
        self.reason = self.waiting_for = ""
        self.waited = 0.0
        self.failed = False  # the run stands at a failure, or was aborted at one
        self.changed: Callable[[], None] = lambda: None
        self._may_step = self._skipping = False
        self._aborts = self._aborts_seen = 0
        self._handlers_done: list[Routine] = []

    @property
    def single_step(self) -> bool:
        return self._asks and any(frame.step or frame.routine.name in self._stepped for frame in self.cursor.stack)

    def stop_stepping(self, name: str) -> None:
        for frame in self.cursor.stack:
            frame.step &= name not in (self.name, frame.routine.name)

    def command(self, verb: str, by: str = "operator") -> None:
        """Takes NEXT, HOLD, RESUME, RETRY, SKIP or ABORT. The driver must then wake the run."""
        if verb not in TRANSITIONS[self.state]:
            choices = " or ".join(offered(self.state))
            raise InputError(f"{self.name} is {self.state.value}" + (f"; it takes {choices}" if choices else ""))
        self._run_log.entry(self.cursor.place if self.cursor.stack else "", verb, "", by)
        self._may_step |= verb in ("NEXT", "RETRY")
        self._skipping |= verb == "SKIP"
        self._aborts += verb == "ABORT"
        if verb == "RETRY" and self.cursor.phase is not Phase.MOVING:  # an ADJUST must not be added twice
            self.cursor.phase = Phase.READY
        if verb == "ABORT" and by == "operator":
            self._handlers_done = []  # the plant may have been worked by hand since the failure
        if verb != "ABORT":
            self.failed, self.reason = False, ""
        self._transition(verb)

    def _transition(self, event: str) -> None:
        self.state = TRANSITIONS[self.state][event]
        self.changed()

    def life(self) -> Steps:
        """The whole run, from its present position to its end, as a generator of effects."""
        cursor = self.cursor
        try:
            while cursor.stack:
                try:
                    yield from self._before_command()
                    yield from self._execute(cursor)
                except _Skipped:
                    self._record(cursor, "", "skipped")
                    cursor.advance()
                except InputError as failure:
                    yield from self._fail(str(failure))
                    continue
                self._may_step = False
        except _Aborted:
            handlers = [handler for handler in cursor.handlers(failing=False) if handler not in self._handlers_done]
            try:
                yield from self._run_handlers(handlers)
            except _Aborted:
                self._run_log.entry("", "ON ABORT", "", "cut short")
        self.active, self.waiting_for = cursor, ""
        self._transition("end")

    def _obey_operator(self) -> Steps:
        """Lets a HOLD, SKIP or ABORT take effect. This follows every effect, before the position moves."""
        while self.state in WAITING_FOR_OPERATOR:
            if self.state is State.STEPPING and not self.single_step:
                self._transition("unstep")
            else:
                self._run_log.checkpoint(before_write=False)
                yield AwaitOperator()
        if self._aborts > self._aborts_seen:
            self._aborts_seen += 1
            raise _Aborted
        if self._skipping and self.active is self.cursor:
            self._skipping = False
            raise _Skipped

    def _before_command(self) -> Steps:
        yield from self._obey_operator()
        self._handlers_done = []
        yield from self._slow_down_loop(self.cursor)
        while self.single_step and not self._may_step and self.cursor.phase is Phase.READY:
            self._transition("step")
            yield from self._obey_operator()

    def _slow_down_loop(self, cursor: Position) -> Steps:
        while cursor.loops > FREE_LOOPS:
            yield from self._wait(cursor, LOOP_PERIOD, "")

    def _fail(self, reason: str) -> Steps:
        cursor = self.cursor
        self._record(cursor, "", f"failed: {reason}")
        self.failed, self.reason, self.waiting_for, self._skipping = True, f"{cursor.place}: {reason}", "", False
        if self.state is State.ABORTING:
            return
        self._transition("fail")
        handlers = cursor.handlers(failing=True)
        yield from self._run_handlers(handlers)
        self._handlers_done, self.active = handlers, cursor
        self._transition("secured")

    def _run_handlers(self, handlers: list[Routine]) -> Steps:
        """A handler goes on after a failed write, to make safe what it can. It stops at any other failure."""
        for handler in handlers:
            cursor = self.active = Position(handler)
            while cursor.stack:
                try:
                    yield from self._slow_down_loop(cursor)
                    yield from self._execute(cursor)
                except InputError as failure:
                    self._record(cursor, "", f"failed: {failure}")
                    self.failed, self.waiting_for = True, ""
                    self.reason += f"{'; ' if self.reason else ''}{handler.name} failed at {cursor.place}: {failure}"
                    yield from self._obey_operator()
                    if not cursor.instruction.command.declaration.writes:
                        break
                    cursor.advance()

    def _record(self, cursor: Position, value: str, outcome: str) -> None:
        self._run_log.entry(cursor.place, cursor.instruction.command.text, value, outcome)

    def _execute(self, cursor: Position) -> Steps:
        instruction = cursor.instruction
        command, value, outcome, jump = instruction.command, "", "done", False
        self.changed()
        match command.name:
            case "on_abort" | "on_fail":
                setattr(cursor.frame, command.name, cursor.frame.index)
            case _ if instruction.callee:
                self._record(cursor, "", "called")
                cursor.call(instruction.callee, command.get("passes", 1), bool(command.get("step")))
                return
            case "rate":
                cursor.pace = command["pace"]
            case "set" | "adjust" | "ramp" | "pulse":
                value = yield from self._change(cursor, command)
            case "goto":
                jump = True
            case "if_jump" | "if_goto" | "expect" | "get" | "info":
                parameter = command["parameter"]
                reading = yield from self._read(parameter)
                value = parameter.describe(reading)
                if "op" in command.arguments:
                    holds = command.test.holds(_good_value(parameter, reading))
                    if command.name == "expect" and not holds:
                        raise InputError(f"expected {command.text.split(maxsplit=1)[1]}, but it is {value}")
                    outcome, jump = "true" if holds else "false", holds and command.name != "expect"
            case "wait":
                yield from self._wait(cursor, command["duration"], f"{format_duration(command['duration'])} to pass")
            case "wait_until":
                value = yield from self._until(cursor, command["parameter"], command.test, command.get("duration"))
            case "prompt" if self._asks and cursor is self.cursor:
                self.reason = command["text"]
                self._transition("prompt")
                yield from self._obey_operator()
            case "prompt" | "note":
                outcome = "noted"
            case _:
                self.waiting_for = command["name"] if command.name == "wait_for" else ""
                while (yield Perform(command)) is False:  # WAIT FOR was interrupted
                    yield from self._obey_operator()
                yield from self._obey_operator()
        self.waiting_for = ""
        self._record(cursor, value, outcome)
        cursor.frame.passed.add(cursor.frame.index)
        cursor.go_to(instruction.target if jump else cursor.frame.index + 1)

    def _read(self, parameter: Parameter) -> Generator[Effect, Any, Reading]:
        while True:
            reading: Reading = yield Read(parameter)
            held = self.state is State.HELD
            yield from self._obey_operator()
            if not held:  # after a hold, the value is no longer fresh
                return reading

    def _change(self, cursor: Position, command: Command) -> Generator[Effect, Any, str]:
        parameter: Parameter = command["parameter"]
        reading: Reading | None = None
        if cursor.phase is Phase.READY:
            cursor.phase, cursor.target = Phase.SENDING, None if command.name == "pulse" else command.get("value")
            self._run_log.checkpoint(before_write=cursor is self.cursor)
            reading = yield Perform(command)
            cursor.phase = Phase.MOVING if isinstance(reading, RampTarget) else Phase.SENT
            if reading and cursor.target is None and command.name != "pulse":
                cursor.target = reading.value
            self._run_log.checkpoint(before_write=False)
            if self.state is not State.RUNNING and cursor is self.cursor and cursor.phase is Phase.SENT:
                self._record(cursor, parameter.describe(reading) if reading else "", "taken")
            if command.name == "pulse":
                reading = yield from self._await_end(cursor, parameter, "its pulse to end")
            elif cursor.phase is Phase.SENT:
                yield from self._obey_operator()
        elif cursor.phase is Phase.SENDING:  # the console stopped in the middle of this write
            reading = yield from self._read(parameter)
            if cursor.target is None or not parameter.completion(parameter, cursor.target)[0].holds(
                _good_value(parameter, reading)
            ):
                raise InputError(f"the write may not have arrived: {parameter.name} is {parameter.describe(reading)}")
            cursor.phase = Phase.SENT
        while cursor.phase is Phase.MOVING and cursor.target is not None:
            if reading is None:
                reading = yield Continue(command, cursor.target)
            goal = f"its ramp to {parameter.with_units(parameter.spell(cursor.target))}"
            if reading := (yield from self._await_end(cursor, parameter, goal)):
                cursor.phase = Phase.SENT
        if parameter.readback and cursor.target is not None:
            readback = self._parameters[parameter.readback]
            shown = yield from self._until(cursor, readback, *parameter.completion(readback, cursor.target))
            return f"{readback.name} {shown}"
        return parameter.describe(reading) if reading else ""

    def _await_end(self, cursor: Position, parameter: Parameter, what: str) -> Generator[Effect, Any, Reading | None]:
        """Waits for a ramp or pulse to end. Returns None if a hold stopped the ramp. A hold lets a pulse run out."""
        self.waiting_for, ramps = f"{parameter.name}: {what}", cursor.phase is Phase.MOVING
        self.changed()
        while True:
            halted, reading = ramps and self._interrupted, None
            if halted:
                yield Halt(parameter)
            elif not self._interrupted:
                waited: Waited = yield Follow(parameter)
                self.waited += waited.seconds
                cursor.loops = max(cursor.loops - waited.seconds / LOOP_PERIOD, 0.0)
                reading = None if isinstance(waited.reading, RampTarget) else waited.reading
                if reading is None:
                    continue
            try:
                yield from self._obey_operator()
            except (_Aborted, _Skipped):
                if not (halted or reading):
                    yield Halt(parameter)
                raise
            if halted or reading:
                return reading

    @property
    def _interrupted(self) -> bool:
        skipping = self._skipping and self.active is self.cursor
        return self.state in WAITING_FOR_OPERATOR or self._aborts > self._aborts_seen or skipping

    def _until(
        self, cursor: Position, parameter: Parameter, test: Test, timeout: float | None
    ) -> Generator[Effect, Any, str]:
        wanted = f"{parameter.name} {test.operator} {parameter.with_units(parameter.spell(test.value))}"
        wanted += f" ± {test.tolerance:g}" if test.tolerance and parameter.numeric else ""
        limit = f", for at most {format_duration(timeout)}" if timeout is not None else ""
        reading = yield from self._wait(
            cursor, math.inf if timeout is None else timeout, wanted + limit, parameter, test
        )
        assert reading
        if not test.holds(_good_value(parameter, reading)):
            raise InputError(
                f"timed out after {format_span(timeout or 0)} waiting for {wanted}; it is {parameter.describe(reading)}"
            )
        return parameter.describe(reading)

    def _wait(
        self, cursor: Position, seconds: float, what: str, parameter: Parameter | None = None, test: Test | None = None
    ) -> Generator[Effect, Any, Reading | None]:
        """Waits for the time or the test. Time on hold does not count."""
        while True:
            if what:
                self.waiting_for = what
                self._run_log.checkpoint(before_write=False)
                self.changed()
            waited: Waited = yield Wait(seconds, parameter, test)
            seconds, self.waited = max(seconds - waited.seconds, 0.0), self.waited + waited.seconds
            cursor.loops = max(cursor.loops - waited.seconds / LOOP_PERIOD - 1e-6, 0.0)
            held, reading = self.state is State.HELD, waited.reading
            yield from self._obey_operator()
            decided = reading and test and (reading.quality or reading.value is None or test.holds(reading.value))
            if (decided or seconds < 1e-3) and not (held and test):
                return reading


def _good_value(parameter: Parameter, reading: Reading) -> Value:
    if reading.quality or reading.value is None:
        raise InputError(f"{parameter.name} is {reading.quality.name}, so nothing can be decided on it")
    return reading.value
