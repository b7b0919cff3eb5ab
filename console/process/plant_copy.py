"""A private copy of the plant, in which every parameter is simulated. It has no links and stores nothing."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from console.alarms.table import with_limit
from console.history.archive import Archive
from console.language.faults import InputError
from console.language.parameters import Parameter, Value
from console.process.simulator import Simulator
from console.process.table import ValueTable
from console.process.tags import Tags
from console.process.watch import Watch
from console.process.world import World
from console.wire.messages import Alarm, Finding, Limit, Series

MOST_SERIES = 64
MOST_BUCKETS = 300
MOST_CROSSINGS = 200


class _Curve:
    """Keeps the lowest and the highest sample of each stretch of time, so that thinning never hides a peak."""

    def __init__(self) -> None:
        self.buckets: list[list[tuple[float, float]]] = []
        self.first = self.last = (0.0, 0.0)
        self._width = 0.1

    def add(self, seconds: float, value: float) -> None:
        point = self.last = (seconds, value)
        if not self.buckets:
            self.first = point
        if seconds >= self._width * len(self.buckets):
            if len(self.buckets) >= MOST_BUCKETS:
                pairs = (a + b for a, b in zip(self.buckets[::2], self.buckets[1::2], strict=True))
                self.buckets = [[min(pair, key=lambda p: p[1]), max(pair, key=lambda p: p[1])] for pair in pairs]
                self._width *= 2
            self.buckets.append([point, point])
        elif value < (bucket := self.buckets[-1])[0][1]:
            bucket[0] = point
        elif value > bucket[1][1]:
            bucket[1] = point

    def points(self) -> tuple[tuple[float, float], ...]:
        points = [self.first, *(point for bucket in self.buckets for point in bucket), self.last]
        return tuple(sorted(dict.fromkeys(points), key=lambda point: point[0]))


class PlantCopy(World):
    def __init__(self, source: World, now: float, wall: float) -> None:
        parameters = source.plant.parameters
        table = ValueTable(parameters)
        for name, reading in source.table.readings.items():
            table.put(name, reading.value, wall)
        owned = [parameter.name for parameter in parameters if parameter.link != "calc"]
        self.guessed = [name for name in owned if source.table.readings[name].quality]
        began = source.clocks[0]
        super().__init__(Simulator(source.plant, table, owned, began, source.simulator), now)
        self.tags = Tags(source.tags.all)
        held = source.watch.alarms if source.watch else source
        # Alarms and changed limits go on from the source's. Those of the real links and disk mean nothing here.
        alarms: Iterable[Alarm] = getattr(held, "alarms", {}).values()
        self._alarms = [alarm for alarm in alarms if alarm.kind not in ("LINK", "DISK", "RELEASE")]
        self._limits: dict[tuple[str, str], float | None] = dict(getattr(held, "limits", {}))
        self._serial: int = getattr(held, "serial", 0)
        self._curves: dict[str, _Curve] = {}
        self._limited: list[Parameter] = []
        self._crossings: dict[tuple[str, str], float] = {}
        for name in source.plant.groups:  # a replay knows only that they were on
            with suppress(InputError):
                self.control.loops.switch(name, on=bool(table.values[name]))
        self.control.take_over(source.control)

    def start_watch(self, archive: Archive) -> None:
        """Only a copy that a console looks at has alarms and a history, and those are its own."""
        self.watch = Watch(self.plant, self.table, archive)
        self.watch.begin(self._alarms, self._limits, self._serial, *self.clocks)
        self.watch.observe(set(self.table.readings), *self.clocks)

    def track(self, parameters: Iterable[Parameter]) -> None:
        """From now on keeps the curves of these and of the parameters with limits, and notes each limit crossed."""
        listed = dict(self.plant.parameters.by_name)
        for (name, kind), value in self._limits.items():
            listed[name] = with_limit(listed[name], Limit(name, kind, value))
        self._limited = [parameter for parameter in listed.values() if parameter.has_limits]
        for parameter in (*parameters, *self._limited):
            if len(self._curves) < MOST_SERIES:
                self._curves.setdefault(parameter.name, _Curve())
        self._sample()

    def _step(self, period: float, wall: float) -> None:
        super()._step(period, wall)
        if self._curves:
            self._sample()

    def _write(self, parameter: Parameter, value: Value, wall: float) -> None:
        super()._write(parameter, value, wall)
        if self._curves:
            self._sample()

    def _sample(self) -> None:
        seconds, values, doubtful = self.simulator.elapsed - self.born, self.table.values, self.table.doubtful
        for name, curve in self._curves.items():
            if isinstance(value := values[name], float) and name not in doubtful:
                curve.add(seconds, value)
        for parameter in self._limited:
            if (limit := parameter.limit_crossed(values[parameter.name])) and len(self._crossings) < MOST_CROSSINGS:
                self._crossings.setdefault((parameter.name, limit), seconds)

    def recall(self, id: int) -> Iterator[Series | Finding]:
        self._sample()
        for name, curve in self._curves.items():
            if curve.buckets:
                yield Series(id, name, curve.points())
        yield from (Finding(id, name, limit, seconds) for (name, limit), seconds in self._crossings.items())
        yield from (Finding(id, name, "UNMODELLED") for name in self.simulator.unmodelled)
        yield from (Finding(id, name, "INITIAL") for name in self.guessed)
