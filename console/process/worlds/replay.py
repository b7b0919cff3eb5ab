"""The plant as it was at a past moment, read from history. It takes no writes."""

import math
from collections.abc import Callable, Collection
from typing import Any

from console.history.archive import Archive
from console.history.samples import BAD, STALE
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import Quality, Reading
from console.plant.plant import Plant
from console.process.monitor import RECENT_EVENTS
from console.process.simulation.simulator import Simulator
from console.process.value_table import ValueTable
from console.process.worlds.world import World
from console.protocol import messages as m
from console.protocol.messages import News

FRAME = 0.2  # seconds between updates while the replay plays


class Replay(World):
    """A replay reads from history only the values that its console asks for."""

    def __init__(self, plant: Plant, archive: Archive, moment: float, now: float) -> None:
        super().__init__(Simulator(plant, ValueTable(plant.parameters), (), moment), now)
        self.archive, self.speed = archive, 0.0
        self.subscribed_names: Callable[[], Collection[str]] = tuple
        self.alarms: dict[str, m.Alarm] = {}
        self.limits: m.Overrides = {}
        self.serial = 0
        self._events: list[m.Event] = []
        self._news: list[News] = []
        self._played, self._loading = now, 0

    def snapshot(self) -> list[News]:
        return [m.Reset(), *self.limits.values(), *self.alarms.values(), *self._events]

    def take_news(self) -> list[News]:
        news, self._news = self._news, []
        return news

    def process_changes(self, written: str = "") -> None:
        self.unpublished |= self.table.take_changed()

    def set_speed(self, factor: float, now: float) -> None:
        if factor == math.inf:
            raise InputError("a replay needs a speed from 0 to 1000")
        super().set_speed(factor, now)
        self._played = now

    def due(self, now: float) -> float | None:
        return self._played + FRAME if self.speed and not self._loading else None

    def tick(self, now: float, wall: float, turn: float) -> None:
        if (due := self.due(now)) is not None and due <= now:
            moment, self._played = self.simulator.now + (now - self._played) * self.speed, now
            self.speed = self.speed if moment < wall else 0.0
            self.seek(min(moment, wall), lambda: None)

    def seek(self, moment: float, then: Callable[[], None]) -> None:
        self.simulator.now = moment
        self.prepare(self.subscribed_names(), then)

    def prepare(self, names: Collection[str], then: Callable[[], None]) -> None:
        moment, archive = self.simulator.now, self.archive
        parameters, at = [self.plant.parameters.by_name[name] for name in names], math.floor(moment * 1000 + 0.5)

        def read() -> Any:
            values = {p.name: archive.samples.of(p, at, at)[-1:] for p in parameters}
            events, end = archive.events, moment + 0.0005
            return values, events.alarms_at(end), events.limits_at(end), events.between(0, end, RECENT_EVENTS)

        def take(found: Any) -> None:
            self._loading -= 1
            values, (alarms, self.serial), limits, events = (
                (dict.fromkeys(names, ()), ([], 0), {}, []) if isinstance(found, Exception) else found
            )
            for parameter in parameters:
                self._load(parameter, values[parameter.name])
            state: Any = {alarm.key: alarm for alarm in alarms}, limits, events
            if state != (self.alarms, self.limits, self._events):
                self.alarms, self.limits, self._events = state
                self._news = self.snapshot()
            then()

        self._loading += 1
        archive.ask(read, take)

    def _load(self, parameter: Parameter, samples: Any) -> None:
        time, value, quality = samples[0] if samples else (0, None, BAD)
        self.table.put(parameter.name, None if value is None else parameter.coerce(value), time / 1000)
        if quality == STALE:
            self.table.degrade(parameter.name, Quality.STALE)

    def refresh(self, parameter: Parameter, owner: object, then: Callable[[], None]) -> None:
        self.prepare([parameter.name], then)

    def reading(self, name: str, wall: float) -> Reading:
        reading = self.table.readings[name]
        return reading._replace(time=reading.time and wall - (self.simulator.now - reading.time))

    def begin_wait(self, owner: object, request: m.Await, answer: Callable[[Reading], None], now: float) -> None:
        raise InputError("a replay cannot be waited on")
