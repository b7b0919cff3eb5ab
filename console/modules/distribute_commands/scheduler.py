"""Lets DISTRIBUTE COMMANDS carry out many commands at once.

Each is a job: a generator that yields when it must wait.
"""

import heapq
import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeVar

from console.language.faults import InputError
from console.modules.messages import DisplayTask, Interrupt, Post, ProcessRequest, Result, SwitchMode
from console.protocol.messages import Outcome, Request

log = logging.getLogger(__name__)


class Wakeup:
    """Wakes the jobs that wait for it."""

    def __init__(self, scheduler: "Scheduler") -> None:
        self._scheduler = scheduler
        self.rings = 0
        self.keys: set[int] = set()

    def ring(self) -> None:
        self.rings += 1
        while self.keys:
            self._scheduler.wake(self.keys.pop())


@dataclass(frozen=True)
class Pause:
    seconds: float = math.inf
    wakeup: Wakeup | None = None


@dataclass(frozen=True)
class Interruptible:
    """A request that the process is told to answer at once if the wakeup rings."""

    ask: ProcessRequest
    wakeup: Wakeup | None


@dataclass(frozen=True)
class InThread:
    """Slow work, done in a thread of its own. It returns the Result's text, or raises InputError."""

    work: Callable[[], str]


T = TypeVar("T")
Step = DisplayTask | ProcessRequest | SwitchMode | Pause | Interruptible | InThread
Job = Generator[Step, Result, T]  # it yields a step, and is resumed with that step's Result


class OutcomeUnknown(InputError):
    """A write was sent, and it is not known whether it was carried out."""


def checked(result: Result) -> Result:
    if result.outcome is Outcome.UNKNOWN:
        raise OutcomeUnknown(f"outcome unknown: {result.text}; check the equipment before you send it again")
    if result.outcome is Outcome.ERROR:
        raise InputError(result.text or "refused, with no reason given")
    return result


def ask_process(copy: int, request: Request) -> Job[Result]:
    """Sends a request for the live plant or a copy, and returns its result. Raises InputError if it fails."""
    return checked((yield ProcessRequest(0, copy, request)))


class Scheduler:
    def __init__(self, post: Post, clock: Callable[[], float]) -> None:
        self._post, self.clock = post, clock
        self._keys = count(1)
        self._waiting: dict[int, tuple[Job[None], Step]] = {}
        self._pauses: list[tuple[float, int]] = []
        self._woken: deque[int] = deque()

    def __len__(self) -> int:
        return len(self._waiting)

    def spawn(self, job: Job[None]) -> None:
        self._advance(job, None)

    def together(self, jobs: Sequence[Job[T]]) -> Job[list[T]]:
        """Runs the jobs side by side. If one raises InputError, that is raised once all have ended."""
        wakeup, results, refusals = Wakeup(self), dict[int, T](), list[InputError]()

        def run_one(index: int) -> Job[None]:
            try:
                results[index] = yield from jobs[index]
            except InputError as error:
                refusals.append(error)
            wakeup.ring()

        for index in range(len(jobs)):
            self.spawn(run_one(index))
        while wakeup.rings < len(jobs):
            yield Pause(wakeup=wakeup)
        if refusals:
            raise refusals[0]
        return [results[index] for index in range(len(jobs))]

    def resume(self, result: Result) -> None:
        if result.key in self._waiting:
            job, step = self._waiting.pop(result.key)
            if isinstance(step, Pause | Interruptible) and step.wakeup:
                step.wakeup.keys.discard(result.key)
            self._advance(job, result)

    def wake(self, key: int) -> None:
        if isinstance(self._waiting[key][1], Pause):
            self._woken.append(key)  # later, since the job that rang may be the one that is running
        else:
            self._post.process(Interrupt(key))

    def tick(self) -> float | None:
        now = self.clock()
        while self._pauses and self._pauses[0][0] <= now:
            self._woken.append(heapq.heappop(self._pauses)[1])
        for _ in range(len(self._woken)):
            self.resume(Result(self._woken.popleft()))
        return now if self._woken else self._pauses[0][0] if self._pauses else None

    def _advance(self, job: Job[None], result: Result | None) -> None:
        try:
            step = job.send(result) if result else next(job)
        except StopIteration:
            return
        key = next(self._keys)
        self._waiting[key] = (job, step)
        if isinstance(step, Pause | Interruptible) and step.wakeup:
            step.wakeup.keys.add(key)
        match step:
            case Pause(seconds):
                if seconds < math.inf:
                    heapq.heappush(self._pauses, (self.clock() + seconds, key))
            case InThread(work):
                threading.Thread(target=self._work_in_thread, args=(key, work), name="background", daemon=True).start()
            case Interruptible(ask):
                self._post.process(replace(ask, key=key))
            case ProcessRequest():
                self._post.process(replace(step, key=key))
            case _:
                self._post.format(replace(step, key=key))

    def _work_in_thread(self, key: int, work: Callable[[], str]) -> None:
        try:
            result = Result(key, text=work())
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("background work failed")
            result = Result(key, Outcome.ERROR, str(error))
        self._post.distribute(result)
