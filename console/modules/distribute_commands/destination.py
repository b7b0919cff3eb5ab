"""Reading, changing and waiting, on the live plant or on a copy of the simulator."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from console.language.command_library import Command
from console.language.faults import InputError
from console.language.parameters import FAST, Parameter
from console.language.readings import NO_READING, RampTarget, Reading, Test
from console.modules.distribute_commands.scheduler import Interruptible, Job, Pause, Wakeup, ask_process, checked
from console.modules.messages import ProcessRequest, Result
from console.procedures.runner import Waited
from console.protocol.messages import (
    LIVE,
    Adjust,
    Aim,
    Await,
    Change,
    Event,
    Events,
    Follow,
    Get,
    History,
    Outline,
    Past,
    Pulse,
    Request,
    Sample,
    Samples,
    Set,
    Stop,
    Unsubscribe,
)

POLL = 0.1
log = logging.getLogger(__name__)


def paced(parameter: Parameter, rate: float, pace: str) -> float:
    if pace == "SLOW":
        return min(parameter.resolution, rate)
    return FAST * min(rate, parameter.slew or rate) if pace == "FAST" else rate


def request_for(command: Command, pace: str) -> Change:
    if command.name == "stop_all":
        return Stop(0)
    parameter: Parameter = command["parameter"]
    rate = command.get("rate") or (parameter.slew if pace != "MEDIUM" else None)
    rate = paced(parameter, rate, pace) if rate else 0.0
    match command.name:
        case "stop":
            return Stop(0, parameter.name)
        case "pulse":
            return Pulse(0, parameter.name, command["duration"], command.get("value", parameter.on))
        case "adjust":
            return Adjust(0, parameter.name, command["delta"], bool(command.get("bounded")), rate)
    return Set(0, parameter.name, command["value"], rate)


def _target_or_reading(result: Result) -> Reading | None:
    aim = next((extra for extra in result.extras if isinstance(extra, Aim)), None)
    return RampTarget(aim.target, *result.reading[1:]) if aim and result.reading else result.reading


@dataclass(frozen=True)
class Destination:
    """Where commands act: the live plant or one copy. Every request names it, so none can reach another."""

    copy: int
    clock: Callable[[], float] | None  # None if waits follow a simulator's clock
    claim: int = 0  # the key of the run whose rights its changes have, or 0 for the operator
    securing: bool = False  # its changes come from a run's ON FAIL or ON ABORT handler

    def ask(self, request: Request, born: float | None = None) -> ProcessRequest:
        return ProcessRequest(0, self.copy, request, born, self.claim, self.securing)

    def check_connected(self) -> Job[None]:
        """Makes a round trip, so that the alarm cache is current. Raises InputError if the process has gone."""
        yield from ask_process(self.copy, Unsubscribe(0, ()))

    @property
    def flag(self) -> str:
        """The prefix that marks a message or a log entry as not live."""
        return "" if self.copy == LIVE else "TEST "

    def read(self, parameter: Parameter) -> Job[Reading]:
        return (yield from ask_process(self.copy, Get(0, parameter.name))).reading or NO_READING

    def aim(self, parameter: Parameter) -> Job[Reading]:
        """Returns the target of a ramp under way, and otherwise a fresh reading."""
        return _target_or_reading((yield from ask_process(self.copy, Get(0, parameter.name)))) or NO_READING

    def follow(self, parameter: Parameter, wakeup: Wakeup) -> Job[Waited]:
        """Waits until the ramp or pulse ends, or the wakeup rings. Raises InputError if it was cut short."""
        request = ProcessRequest(0, self.copy, Follow(0, parameter.name))
        reading = _target_or_reading(checked((yield Interruptible(request, wakeup))))
        return Waited(reading.time if reading else 0.0, reading)

    def stop(self, parameter: Parameter) -> Job[None]:
        # If this cannot be sent, the ramp has ended with the link.
        yield replace(self, securing=True).ask(Stop(0, parameter.name))

    def change(self, command: Command, born: float | None = None, pace: str = "MEDIUM") -> Job[Reading]:
        """Sends a change, and returns what was read back, or the target of the ramp that it started."""
        parameter: Parameter = command.get("parameter")
        asked = command.get("value")
        result = yield self.ask(request_for(command, pace), born)
        log.info("%s%s: %s %s", self.flag, command.text, result.outcome.value, result.text)
        if checked(result) and command.name in ("stop", "stop_all", "pulse"):
            return result.reading or NO_READING
        reading = _target_or_reading(result) or (yield from self.read(parameter))
        # Another kind of process may answer OK without comparing. Rounding to a whole raw value is no failure.
        tolerance = 0.0
        if isinstance(asked, float):
            tolerance = max(parameter.tolerance or 0, abs(parameter.scale) / 2 + 1e-6 * abs(asked))
        asked = asked.rstrip(" ") if isinstance(asked, str) and reading.value == asked.rstrip(" ") else asked
        value = None if reading.quality else reading.value
        if value is None or (asked is not None and not Test("=", asked, tolerance).holds(value)):
            raise InputError(f"the change did not take: {parameter.name} reads {parameter.describe(reading)}")
        return reading

    def _query_history(self, request: History | Events) -> Job[tuple[tuple[object, ...], float]]:
        result = yield from ask_process(self.copy, request)
        return result.extras, result.reading.time if result.reading else 0.0

    def samples(self, parameter: Parameter, start: float) -> Job[list[Sample]]:
        parts, _ = yield from self._query_history(History(0, parameter.name, start, 0))
        return [sample for part in parts if isinstance(part, Samples) for sample in part.samples]

    def outline(
        self, parameter: Parameter, start: float, end: float, columns: int
    ) -> Job[tuple[list[tuple[float, float]], float]]:
        """Returns a trend's points and this copy's time. A start or an end not above zero counts back."""
        parts, now = yield from self._query_history(History(0, parameter.name, start, end, columns))
        return [(part.start + t, value) for part in parts if isinstance(part, Outline) for t, value in part.points], now

    def events(self, start: float, end: float, most: int, which: str = "ALL") -> Job[tuple[list[Event], float]]:
        parts, now = yield from self._query_history(Events(0, start, end, most, which))
        return [part.event for part in parts if isinstance(part, Past)], now

    def now(self) -> Job[float]:
        if self.clock:
            return self.clock()
        reading = (yield from ask_process(self.copy, Await(0, 0.0))).reading
        return reading.value if reading and isinstance(reading.value, float) else 0.0

    def wait(
        self, seconds: float, parameter: Parameter | None = None, test: Test | None = None, wakeup: Wakeup | None = None
    ) -> Job[Waited]:
        """Ends after the time, or when the value meets the test or is not good, or when the wakeup rings."""
        if self.clock is None:
            ask = ProcessRequest(0, self.copy, Await(0, seconds, parameter.name if parameter else "", test))
            reading = checked((yield Interruptible(ask, wakeup))).reading or NO_READING
            return Waited(reading.time, reading if parameter else None)
        began, rings = self.clock(), wakeup.rings if wakeup else 0
        if parameter is None or test is None:
            yield Pause(seconds, wakeup)
            return Waited(self.clock() - began)
        while True:
            reading = yield from self.read(parameter)
            left = seconds - (self.clock() - began)
            interrupted = wakeup and wakeup.rings != rings
            if reading.quality or reading.value is None or test.holds(reading.value) or left <= 0 or interrupted:
                return Waited(self.clock() - began, reading)
            yield Pause(min(POLL, left), wakeup)

    def until(
        self, parameter: Parameter, test: Test, timeout: float | None, wakeup: Wakeup | None = None
    ) -> Job[Reading | None]:
        """Waits for the test, even through bad values. Returns the last reading on a timeout, else None."""
        left, rings = math.inf if timeout is None else timeout, wakeup.rings if wakeup else 0
        while True:
            waited = yield from self.wait(left, parameter, test, wakeup)
            reading, left = waited.reading or NO_READING, left - waited.seconds
            met = not reading.quality and reading.value is not None and test.holds(reading.value)
            if met or (wakeup and wakeup.rings != rings):
                return None
            if left < 1e-3:
                return reading
            left = max(left - (yield from self.wait(min(POLL, left))).seconds, 0.0)
