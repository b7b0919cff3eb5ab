"""Drives one run: carries out its effects on the live plant or on one copy, and keeps its record."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from console.language.command_library import Command
from console.language.faults import InputError
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.scheduler import Job, Pause, Wakeup
from console.modules.messages import Post, ProcessRequest
from console.modules.window_messages import Progress, RunView
from console.procedures import rehearsal
from console.procedures.compiler import Program
from console.procedures.journal import Entry, Journal
from console.procedures.position import Position
from console.procedures.runner import AwaitOperator, Continue, Effect, Follow, Halt, Perform, Read, Run, Wait
from console.procedures.states import State
from console.protocol.access import Claim
from console.protocol.codec import MOST_LINE_BYTES, encode

LIVE_RUN, TEST_RUN, REHEARSAL = "LIVE", "TEST", "REHEARSAL"
EFFECTS_PER_TURN = 200  # a run lets other jobs go on after this many effects
WAITING_COMMANDS = ("wait", "wait_until", "wait_for", "ramp", "pulse")


class RehearsalTooLong(Exception):
    """A rehearsal has reached its limit of time or of commands."""


@dataclass(eq=False)
class ActiveRun:
    """A run with its destination and its record. `route` carries out all but its reads, waits and changes."""

    name: str
    mode: str
    program: Program
    destination: Destination
    wakeup: Wakeup
    journal: Journal
    post: Post
    route: Callable[["ActiveRun", Command], Job[Any]]
    id: int = 0
    run: Run = field(init=False)
    began: float = field(default_factory=time.monotonic)
    unattended: bool = False  # it was aborted because nobody was there
    offered: bool = False  # it was interrupted, and nobody has resumed or aborted it
    writes: list[tuple[float, str]] = field(default_factory=list)
    prompts: int = 0
    commands: int = 0
    failed_at: float | None = None

    @property
    def position(self) -> dict[str, Any]:
        run = self.run
        failure = run.reason if run.failed else "it was being aborted" if run.state is State.ABORTING else ""
        return {**run.cursor.saved(), "failure": failure}

    @property
    def settled(self) -> bool:
        """Whether the run waits or has ended, so that the command that set it going can be answered."""
        run = self.run
        if run.state not in (State.RUNNING, State.SECURING, State.ABORTING):
            return True
        return bool(run.waiting_for and run.active.stack) and run.active.instruction.command.name in WAITING_COMMANDS

    def claim(self, text: str) -> ProcessRequest:
        claim = Claim(0, self.destination.claim, self.name, text[:500], tuple(self.program.writes))
        if len(encode(claim)[0]) > MOST_LINE_BYTES - 100:
            raise InputError(f"{self.name} writes more parameters than one line of the protocol can name")
        return ProcessRequest(0, self.destination.copy, claim)

    @property
    def _in_handler(self) -> bool:
        return self.run.active is not self.run.cursor

    def entry(self, place: str, command: str, value: str, outcome: str) -> None:
        elapsed = time.monotonic() - self.began if self.destination.clock else self.run.waited
        self.journal.add(self.id, Entry(time.time(), elapsed, place, command, value, outcome))
        self.commands += 1
        self.prompts += command.upper().startswith("PROMPT")
        if outcome.startswith("failed") and self.failed_at is None:
            self.failed_at = elapsed
        if self.mode != REHEARSAL:
            result = ", ".join(filter(None, (value, outcome)))
            self.post.window(Progress(f"{self.label} {place.rpartition('/')[2]}  {command}  ({result})"))

    @property
    def label(self) -> str:
        return self.name if self.mode == LIVE_RUN else f"{self.mode} {self.name}"

    def checkpoint(self, *, before_write: bool) -> None:
        if self.mode == LIVE_RUN:
            try:
                self.journal.checkpoint(self.id, self.position, durable=before_write)
            except InputError as error:
                if before_write:
                    raise InputError(f"not sent, since a crash could repeat it: {error}") from None

    def drive(self) -> Job[None]:
        life, effects = self.run.life(), 0
        with suppress(StopIteration):
            effect = next(life)
            while True:
                effects += 1
                if effects % EFFECTS_PER_TURN == 0 and isinstance(effect, Perform):
                    yield Pause(0.0)
                try:
                    result = yield from self._carry_out(effect)
                except InputError as error:
                    effect = life.throw(error)
                else:
                    effect = life.send(result)

    def _carry_out(self, effect: Effect) -> Job[Any]:
        left = rehearsal.LONGEST - self.run.waited if self.mode == REHEARSAL else math.inf
        if self.mode == REHEARSAL and (left < 1e-3 or self.commands > rehearsal.MOST_COMMANDS):
            raise RehearsalTooLong
        match effect:
            case Read(parameter):
                return (yield from self.destination.read(parameter))
            case Wait(seconds, parameter, test):
                return (yield from self.destination.wait(min(seconds, left), parameter, test, self.wakeup))
            case Follow(parameter):
                return (yield from self.destination.follow(parameter, self.wakeup))
            case Halt(parameter):
                yield from self.destination.stop(parameter)
            case Continue(command, target):
                ramp = Command(replace(command.declaration, name="ramp"), command.arguments, command.text)
                rest = ramp.with_argument("value", target, command.text)
                return (yield from self._carry_out(Perform(rest)))
            case Perform(command) if command.declaration.writes:
                destination = replace(self.destination, securing=self._in_handler)
                reading = yield from destination.change(command, pace=self.run.active.pace)
                if self.mode == REHEARSAL:
                    handler = f" (by {self.run.active.stack[0].routine.name})" if self._in_handler else ""
                    self.writes.append((self.run.waited, command.text + handler))
                return reading
            case Perform(command):
                return None if self.mode == REHEARSAL else (yield from self.route(self, command))
            case AwaitOperator() if self.mode == REHEARSAL:
                self.run.command("ABORT", by="the rehearsal")
            case AwaitOperator():
                yield Pause(wakeup=self.wakeup)
        return None

    def view(self) -> RunView:
        run, cursor = self.run, self.run.active
        shown: Position | None = cursor if cursor.stack else None
        routine = shown.frame.routine if shown else self.program.main
        frames = [*run.cursor.stack, *(cursor.stack if self._in_handler else ())]
        return RunView(
            self.name,
            self.mode,
            run.state,
            tuple((frame.routine.name, frame.turn, frame.passes) for frame in frames) or ((self.name, 1, 1),),
            routine.texts,
            tuple(instruction.line for instruction in routine.instructions),
            shown.frame.index if shown else len(routine.texts),
            run.single_step,
            run.reason,
            run.waiting_for,
            frozenset(shown.frame.passed if shown else ()),
            self.offered,
        )
