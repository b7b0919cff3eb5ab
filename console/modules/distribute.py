"""DISTRIBUTE COMMANDS: routes each command to the display or the process, and sees it through to its answer."""

import heapq
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from itertools import count

from console.language.faults import InputError
from console.language.grammar import COMPARISONS
from console.language.library import Command, Library
from console.language.parameters import NO_READING, Parameter, Reading, Value
from console.language.quantities import format_duration, format_span
from console.language.tokens import Token, token_for
from console.modules.messages import Answer, Core, Notice, Order, Post, Result, Task
from console.wire.protocol import Outcome

POLL = 0.1
READ_BACK_POLL = 0.25
READ_BACK_TIMEOUT = 30.0
MOST_JOBS = 2000


@dataclass(frozen=True)
class Pause:
    seconds: float


class Unknown(InputError):
    """A write left, and nobody can say whether it was carried out."""


# A job is a generator. It yields a Task or a Pause, and is resumed with the Result.
Job = Generator[Task | Pause, Result, None]


class Distributor(Core):
    def __init__(self, library: Library, post: Post, clock: Callable[[], float]) -> None:
        self._library, self._post, self._clock = library, post, clock
        self._keys = count(1)
        self._waiting: dict[int, Job] = {}
        self._pauses: list[tuple[float, int]] = []
        self._latest_change: dict[str, object] = {}

    def handle(self, message: object) -> None:
        match message:
            case Order() if len(self._waiting) >= MOST_JOBS:
                self._answer(Answer(message.ticket, False, reason=f"not sent: {MOST_JOBS} commands are under way"))
            case Order():
                self._advance(self._carry_out(message), None)
            case Result(key) if key in self._waiting:
                self._advance(self._waiting.pop(key), message)

    def tick(self) -> float | None:
        now = self._clock()
        while self._pauses and self._pauses[0][0] <= now:
            self.handle(Result(heapq.heappop(self._pauses)[1]))
        return self._pauses[0][0] if self._pauses else None

    def _advance(self, job: Job, result: Result | None) -> None:
        try:
            step = job.send(result) if result else next(job)
        except StopIteration:
            return
        key = next(self._keys)
        self._waiting[key] = job
        if isinstance(step, Pause):
            heapq.heappush(self._pauses, (self._clock() + step.seconds, key))
        else:
            route = self._post.format if step.command.declaration.kind == "display" else self._post.process
            route(replace(step, key=key))

    def _answer(self, answer: Answer) -> None:
        (self._post.compose if answer.ticket < 0 else self._post.window)(answer)

    def _carry_out(self, order: Order) -> Job:
        answer = Answer(order.ticket, command=order.command.text)
        try:
            for index, step in enumerate(self._library.steps(order.command)):
                lines, summary = yield from self._step(Task(0, step, None if index else order.born, order.typed))
                answer = replace(answer, lines=answer.lines + lines, summary=summary or answer.summary)
        except InputError as error:
            answer = replace(answer, ok=False, reason=str(error), unknown=isinstance(error, Unknown))
        if order.command.declaration.changes:
            self._post.format(Notice(f"{answer.command}: {'done' if answer.ok else answer.reason}", not answer.ok))
        self._answer(answer)

    def _step(self, task: Task) -> Generator[Task | Pause, Result, tuple[tuple[str, ...], str]]:
        """Carries out one standard command, and returns its result lines and a summary for the operator."""
        command = task.command
        parameter = command.get("parameter")
        match command.name:
            case "wait":
                yield Pause(command["duration"])
            case "wait_until":
                yield from self._wait_until(command)
            case "get":
                return (f"{parameter.name} = {parameter.describe((yield from self._read(parameter)))}",), ""
            case "info":
                return _info(parameter, (yield from self._read(parameter)), time.time()), ""
            case "set" | "adjust":
                reading = _checked((yield task)).reading
                target = command.get("value", reading.value if reading else None)
                if parameter.readback and target is not None:
                    self._advance(self._follow(parameter, target), None)
                name = parameter.description or parameter.name
                return (
                    (),
                    f"{name} read back as {parameter.describe(reading)}" if reading else f"{command.text} was taken",
                )
            case _:
                return (), _checked((yield task)).text
        return (), ""

    def _read(self, parameter: Parameter) -> Generator[Task | Pause, Result, Reading]:
        result = yield Task(0, self._library.parse([Token("GET"), token_for(parameter.name)]))
        return _checked(result).reading or NO_READING

    def _until(
        self, parameter: Parameter, holds: Callable[[Value], bool | None], timeout: float | None, poll: float
    ) -> Generator[Task | Pause, Result, Reading | None]:
        """Returns nothing once a good reading satisfies `holds`, and the last reading at the time-out."""
        began = self._clock()
        while True:
            reading = yield from self._read(parameter)
            if not reading.quality and reading.value is not None and holds(reading.value):
                return None
            if timeout is not None and self._clock() - began >= timeout:
                return reading
            yield Pause(poll)

    def _wait_until(self, command: Command) -> Job:
        parameter, compare, timeout = command["parameter"], COMPARISONS[command["op"]], command.get("duration")
        last = yield from self._until(parameter, lambda value: compare(value, command["value"]), timeout, POLL)
        if last:
            raise InputError(
                f"timed out after {format_duration(timeout)}: {parameter.name} = {parameter.describe(last)}"
            )

    def _follow(self, parameter: Parameter, target: Value) -> Job:
        """Says so if a change that the equipment took never shows in its read-back parameter."""
        change = self._latest_change[parameter.name] = object()
        readback = self._library.vocabulary.parameters[parameter.readback]
        timeout = parameter.timeout or READ_BACK_TIMEOUT

        def settled(value: Value) -> bool:
            return self._latest_change[parameter.name] is not change or within_tolerance(
                parameter, readback, target, value
            )

        try:
            last = yield from self._until(readback, settled, timeout, READ_BACK_POLL)
        except InputError:
            last = NO_READING
        if last and self._latest_change[parameter.name] is change:
            asked = f"{parameter.name} was set to {parameter.with_units(parameter.spell(target))}"
            kept = f"{readback.name} is {readback.describe(last)} after {format_duration(timeout)}"
            self._post.notify(f"The change did not take: {asked}, but {kept}", trouble=True)


def within_tolerance(parameter: Parameter, readback: Parameter, target: Value, value: Value) -> bool:
    """Without a tolerance, the read-back must round to the target."""
    if isinstance(target, str) or isinstance(value, str):
        return target == value
    tolerance = 0.5 * 10**-readback.decimals if parameter.tolerance is None else parameter.tolerance
    return bool(abs(value - target) <= tolerance * (1 + 1e-9))


def _checked(result: Result) -> Result:
    if result.outcome is Outcome.UNKNOWN:
        raise Unknown(f"outcome unknown: {result.text}; check the equipment before you send it again")
    if result.outcome is Outcome.ERROR:
        raise InputError(result.text or "refused, with no reason given")
    return result


def _info(parameter: Parameter, reading: Reading, now: float) -> tuple[str, ...]:
    facts = {
        "Name": parameter.name,
        "Description": parameter.description,
        "Value": parameter.describe(reading),
        "Link": parameter.link,
        "Address": parameter.address or "none",
        "Quality": reading.quality.name,
        "Age": format_span(now - reading.time) if reading.time else "never read",
        "Access": f"takes {parameter.range_text or 'any value'}" if parameter.writable else "read-only",
    }
    return tuple(f"{label}: {text}" for label, text in facts.items() if text)
