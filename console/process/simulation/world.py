"""What the live plant and a copy of it share: a value table, a simulator, and that simulator's clock."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from console.language.faults import InputError
from console.language.parameters import Parameter, Quality, Reading, Value
from console.process.audit_log import AuditLog, Origin
from console.process.change_rules import did_not_take, target_of, took
from console.process.control.controller import Controller
from console.process.io_job import Job
from console.process.monitor import Monitor
from console.process.simulation.model import Refused
from console.process.simulation.simulator import Simulator
from console.process.tags import Tags
from console.protocol.messages import Await, News, Outcome

MOST_SECONDS_BEHIND = 1.0
TURN = 0.02  # how long a fast clock may keep the engine from its other work
FASTEST = 1000.0


HURRY = 60.0  # above this speed, history is taken every few simulated seconds, and whenever an alarm changes


@dataclass(frozen=True)
class _Wait:
    request: Await
    began: float
    answer: Callable[[Reading], None]


class World:
    def __init__(self, simulator: Simulator, now: float) -> None:
        self.simulator, self.plant, self.table = simulator, simulator.plant, simulator.table
        self.speed = 1.0
        self.born = simulator.elapsed
        self._next_step = now + simulator.period
        self.waits: dict[tuple[object, int], _Wait] = {}
        self._ticking = True
        self.monitor: Monitor | None = None
        self.unpublished: set[str] = set()
        self.audit_log, self.tags = AuditLog(), Tags()
        self.control = Controller(self)

    def motion_time(self) -> float:
        """The seconds by which ramps, pulses and loops go."""
        return self.simulator.elapsed

    def is_equipment(self, name: str) -> bool:
        return False

    def can_reach(self, name: str) -> bool:
        return True

    def alarm(self, name: str, kind: str, text: str, priority: int) -> None:
        """Raises a system alarm, or with no text clears it."""
        if self.monitor:
            self.monitor.alarms.advance(*self.clocks)
            self.monitor.system(name, kind, text, priority)

    def note(self, name: str, text: str) -> None:
        if self.monitor:
            self.monitor.alarms.advance(*self.clocks)
            self.monitor.note("ACTION", name, text)

    @property
    def clocks(self) -> tuple[float, float]:
        """The time of day here, and a count of seconds that only grows."""
        return self.simulator.now, self.simulator.elapsed

    def settle(self, written: str = "") -> None:
        """Follows up the table's changes. It is called after every step and every read, so no spike goes unseen."""
        if self.table.changed:
            self.simulator.recalculate()
        changed = self.table.take_changed()
        self.unpublished |= changed
        if self.monitor:
            self.monitor.observe(changed, *self.clocks, written)

    def snapshot(self) -> list[News]:
        return self.monitor.snapshot() if self.monitor else []

    def take_news(self) -> list[News]:
        if self.monitor is None:
            return []
        news, self.monitor.news = self.monitor.news, []
        return news

    def prepare(self, names: Collection[str], then: Callable[[], None]) -> None:
        """Calls back once the table holds these values."""
        then()

    def set_speed(self, factor: float, now: float) -> None:
        if FASTEST < factor < math.inf:
            raise InputError(f"the speed runs from 0 to {FASTEST:g}, or is MAX")
        self.speed = factor
        self._next_step = now + (self.simulator.period / factor if factor else 0.0)

    def due(self, now: float) -> float | None:
        """When the clock next steps."""
        if self.speed == math.inf:
            return now if self.waits or self.control.followers else None
        moves = self._ticking or self.waits or (self._steps_control and self.control.busy)
        return self._next_step if self.speed and moves else None

    @property
    def _steps_control(self) -> bool:
        return True

    def next_due(self, now: float) -> float | None:
        """When there is next anything to do."""
        return min((due for due in (self.due(now), self.control.releases.due) if due is not None), default=None)

    def tick(self, now: float, wall: float, turn: float) -> None:
        period, turn_ends = self.simulator.period, time.perf_counter() + turn
        self._next_step = max(self._next_step, now - MOST_SECONDS_BEHIND * (self.due(now) is not None))
        self.control.releases.tick(now)
        while (due := self.due(now)) is not None and due <= now:
            self._next_step += period / self.speed
            self._step(period, wall)
            if self.control.busy:
                self.control.tick()
            if self.monitor and (self.speed <= HURRY or self.monitor.glance(self.table.changed, *self.clocks)):
                self.settle()
            for key, wait in list(self.waits.items()):
                if self._is_over(wait):
                    self.end_wait(*key)
            if time.perf_counter() >= turn_ends:
                break

    def _step(self, period: float, wall: float) -> None:
        self.simulator.step(period, self.simulator.now + period)

    def begin_wait(self, owner: object, request: Await, answer: Callable[[Reading], None], now: float) -> None:
        if not self._ticking and not self.waits:
            self.set_speed(self.speed, now)
        wait = self.waits[owner, request.id] = _Wait(request, self.simulator.elapsed, answer)
        if self._is_over(wait):
            self.end_wait(owner, request.id)

    def _is_over(self, wait: _Wait) -> bool:
        if test := wait.request.test:
            value, quality, _ = self.table.readings[wait.request.name]
            if quality or value is None or test.holds(value):
                return True
        return self.simulator.elapsed - wait.began >= wait.request.seconds - 1e-6

    def end_wait(self, owner: object, id: int) -> None:
        """The answer's time is how long the wait took. Without a parameter, its value is the clock."""
        if wait := self.waits.pop((owner, id), None):
            elapsed = self.simulator.elapsed
            clock = Reading(round(elapsed - self.born, 6), Quality.GOOD, 0.0)
            wait.answer(self.table.readings.get(wait.request.name, clock)._replace(time=elapsed - wait.began))

    def end_waits(self, owner: object) -> None:
        for key in [key for key in self.waits if key[0] is owner]:
            self.end_wait(*key)

    def reading(self, name: str, wall: float) -> Reading:
        """A good value that lives in this process is current now, however long ago it changed."""
        reading = self.table.readings[name]
        return reading if reading.quality else reading._replace(time=wall)

    def refresh(self, parameter: Parameter, owner: object, then: Callable[[], None]) -> None:
        then()

    def write(self, job: Job, origin: Origin) -> None:
        """One plain write. Commands go through `control`, which knows of ramps and pulses."""
        assert job.request
        parameter = job.parameters[0]
        present = self.table.readings[parameter.name]
        try:
            target = target_of(parameter, job.request, None if present.quality else present.value)
            self._note_write(origin, parameter, None if present.quality else present.value, target)
            self._write(parameter, target, self.clocks[0])
            job.left(Outcome.OK, "")
            kept = self.table.readings[parameter.name].value
            if not took(parameter, target, kept):
                raise InputError(did_not_take(parameter, target, kept))
        except Refused as refusal:
            job.done(Outcome.ERROR, f"{parameter.name} was not changed: {refusal}")
        except InputError as error:
            job.done(Outcome.ERROR, str(error))
        else:
            job.done(Outcome.OK, "")

    def _note_write(self, origin: Origin, parameter: Parameter, old: Value | None, new: Value) -> None:
        if origin.kind != "STEP":  # which reaches nothing, and can come thousands of times a second
            self.audit_log.change(origin, parameter, old, new)

    def _write(self, parameter: Parameter, value: Value, wall: float) -> None:
        self.simulator.write(parameter, value)
