"""A world is a plant whose time runs. It steps the simulator and the controller, and ends the waits that are over."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from console.language.faults import InputError
from console.language.readings import Quality, Reading
from console.process.control.controller import Controller
from console.process.plant_state import PlantState
from console.process.simulation.simulator import Simulator
from console.protocol.messages import Await, News

MOST_SECONDS_BEHIND = 1.0
TURN = 0.02  # how long a fast clock may keep the engine from its other work
FASTEST = 1000.0
FAST_SPEED = 60.0  # above this speed, history is taken every few simulated seconds, and whenever an alarm changes


@dataclass(frozen=True)
class _Wait:
    request: Await
    began: float
    answer: Callable[[Reading], None]


class World(PlantState):
    def __init__(self, simulator: Simulator, now: float) -> None:
        super().__init__(simulator)
        self.elapsed_at_start = simulator.elapsed
        self._next_step = now + simulator.period
        self.waits: dict[tuple[object, int], _Wait] = {}
        self._ticking = True
        self.control = Controller(self)

    def snapshot(self) -> list[News]:
        return self.monitor.snapshot() if self.monitor else []

    def take_news(self) -> list[News]:
        if self.monitor is None:
            return []
        news, self.monitor.news = self.monitor.news, []
        return news

    def prepare(self, names: Collection[str], then: Callable[[], None]) -> None:
        """Calls `then` once the table holds the values of these parameters."""
        then()

    def set_speed(self, factor: float, now: float) -> None:
        if FASTEST < factor < math.inf:
            raise InputError(f"the speed runs from 0 to {FASTEST:g}, or is MAX")
        self.speed = factor
        self._next_step = now + (self.simulator.period / factor if factor else 0.0)

    def due(self, now: float) -> float | None:
        """Returns when the simulator next steps, or None while it stands still."""
        if self.speed == math.inf:
            return now if self.waits or self.control.followers else None
        moves = self._ticking or self.waits or (self._steps_control and self.control.busy)
        return self._next_step if self.speed and moves else None

    @property
    def _steps_control(self) -> bool:
        return True

    def next_due(self, now: float) -> float | None:
        """Returns when `tick` next has anything to do."""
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
            if self.monitor and (
                self.speed <= FAST_SPEED or self.monitor.check_limits(self.table.changed, *self.clocks)
            ):
                self.process_changes()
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
        """Answers with a reading whose time is the length of the wait. With no parameter, its value is the clock."""
        if wait := self.waits.pop((owner, id), None):
            elapsed = self.simulator.elapsed
            clock = Reading(round(elapsed - self.elapsed_at_start, 6), Quality.GOOD, 0.0)
            wait.answer(self.table.readings.get(wait.request.name, clock)._replace(time=elapsed - wait.began))

    def end_waits(self, owner: object) -> None:
        for key in [key for key in self.waits if key[0] is owner]:
            self.end_wait(*key)

    def reading(self, name: str, wall: float) -> Reading:
        """A good value that lives in this process is current now, however long ago it changed."""
        reading = self.table.readings[name]
        return reading if reading.quality else reading._replace(time=wall)
