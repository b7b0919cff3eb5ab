"""Watches one world's values: decides its alarms, and records its history and what operators do."""

import math
from collections.abc import Callable, Iterable

from console.alarms.table import AlarmTable, Condition, limit_text
from console.history.archive import Archive, Happening, Row
from console.language.parameters import Parameter, Type
from console.language.quantities import format_duration
from console.language.readings import Reading
from console.language.times import CLOCK_STEP
from console.plant.plant import Plant
from console.process.array_history import Snapshots
from console.process.value_table import ValueTable
from console.protocol import messages as m
from console.protocol.messages import Alarm, AlarmState, Event, Limit, News

RECENT_EVENTS = 50
HURRIED_PERIOD = 5.0
MOST_LAG = 10_000  # milliseconds


class Monitor:
    def __init__(self, plant: Plant, table: ValueTable, archive: Archive) -> None:
        self.archive, self._plant, self._table = archive, plant, table
        self.alarms = AlarmTable(plant.parameters)
        self.news: list[News] = []  # for the console, since it was last told
        self.recent: list[Event] = []
        self.listener: Callable[[Event, object], None] | None = None
        self._happenings: list[Happening] = []
        self._told: dict[str, Alarm] = {}
        self._recorded: dict[str, Reading] = {}
        self._steps = {parameter.name: _step(parameter) for parameter in plant.parameters}
        self._events = {parameter.name: parameter for parameter in plant.parameters if parameter.event}
        self._floating = {p.name: p for p in plant.parameters if p.numeric and p.notation.floats and not p.deadband}
        self._arrays = {p.name: Snapshots() for p in plant.parameters if p.type is Type.ARRAY}
        self._moments: dict[str, int] = {}
        self._alive = self._observed = 0.0
        self._observed_at = math.inf

    def begin(
        self,
        alarms: Iterable[Alarm],
        limits: m.Overrides,
        serial: int,
        now: float,
        ticks: float,
    ) -> None:
        self._told = {alarm.key: alarm for alarm in alarms}
        self.alarms.advance(now, ticks)
        self.alarms.restore(self._told.values(), limits, serial)
        self.archive.start()

    def snapshot(self) -> list[News]:
        return [m.Reset(), *self.alarms.limits.values(), *self.alarms.alarms.values(), *self.recent]

    def glance(self, changed: set[str], now: float, ticks: float) -> bool:
        """Checks only the limits. Returns whether it is time to observe in full."""
        self.alarms.advance(now, ticks)
        self.alarms.observe_limits(changed, self._table.readings)
        return bool(self.alarms.changes) or ticks - self._observed >= HURRIED_PERIOD

    def observe(self, changed: set[str], now: float, ticks: float, written: str = "") -> None:
        readings, recorded, steps, moment = self._table.readings, self._recorded, self._steps, round(now * 1000)
        self.alarms.advance(now, ticks)
        self.alarms.observe(changed, readings)
        if now - self._observed_at > ticks - self._observed + CLOCK_STEP:  # a leap of the clock, or a sleep
            self.archive.add(self.archive.gaps(self._observed_at + 0.001), [], now)
            changed = set(readings)
            recorded.clear()
            for snapshots in self._arrays.values():
                snapshots.forget()
        self._observed, self._observed_at = ticks, now
        if self.archive.trouble or "DISK" in self.alarms.alarms:
            self.system("DISK", "DISK", self.archive.trouble[:1].upper() + self.archive.trouble[1:], 2)
        crossing = {alarm.name for alarm in self.alarms.changes}
        rows: list[Row] = []
        for name, snapshots in self._arrays.items():
            if (name in changed or snapshots.owed) and (kept := snapshots.take(readings[name], ticks)):
                rows.append((name, moment, *kept))
        changed = changed - self._arrays.keys() if self._arrays else changed
        stamped, floating = self._table.stamped, self._floating
        for name in (*changed, written) if written else changed:
            value, quality, _ = reading = readings[name]
            old = recorded.get(name)
            if old and old[1] is quality:
                small = value.__class__ is float and abs(value - old[0]) < steps[name]  # type: ignore[operator]
                if value == old[0] or (small and name != written and name not in crossing):
                    continue
                if name in self._events:
                    parameter = self._events[name]
                    self.note("STATE", name, f"{parameter.description or name} {parameter.describe(reading)}")
            recorded[name] = reading
            if name in floating and isinstance(value, float):
                steps[name] = floating[name].last_digit(value) / 2
            rows.append((name, self._moment_of(name, reading, moment) if name in stamped else moment, value, quality))
        self._pass_on(rows, now)

    def redescribe(self, parameter: Parameter) -> None:
        self._steps[parameter.name] = _step(parameter)
        self.alarms.redescribe(parameter)
        self._table.changed.add(parameter.name)

    def _moment_of(self, name: str, reading: Reading, now: int) -> int:
        """The device's own time, unless its clock is plainly off or the order of the samples would suffer."""
        own, before = round(reading.time * 1000), self._moments.get(name, now)
        self._moments[name] = own if not reading.quality and max(before, now - MOST_LAG) <= own <= now else now
        return self._moments[name]

    def system(self, name: str, kind: str, text: str, priority: int) -> None:
        """Raises a system alarm, or with no text clears it."""
        self.alarms.set_condition(name, Condition(kind, priority, text) if text else None)

    def note(self, kind: str, name: str, text: str, about: Alarm | Limit | None = None, priority: int = 0) -> None:
        event = Event(self.alarms.now, kind, priority, name, text)
        self._happenings.append((event, about))
        self.news += [event] if about is None else [about, event]
        self.recent = [*self.recent[1 - RECENT_EVENTS :], event]
        if self.listener:
            self.listener(event, about)

    def _pass_on(self, rows: list[Row], now: float) -> None:
        for alarm in self.alarms.changes:
            before, self._told[alarm.key] = self._told.get(alarm.key), alarm
            raised = alarm.state is AlarmState.UNACK and (before is None or before.serial != alarm.serial)
            kind = "RAISED" if raised else "CHANGED" if before and before.state is alarm.state else alarm.state.value
            self.note(kind, alarm.name, alarm.text, alarm, alarm.priority)
        self.alarms.changes.clear()
        if rows or self._happenings or abs(now - self._alive) >= 0.9:
            self.archive.add(rows, self._happenings, now)
            self._happenings, self._alive = [], now

    def manage(self, request: m.Managing, who: str, then: Callable[[], None]) -> list[tuple[str, str, str, str, str]]:
        """Calls back once it is on disk. Returns what was done: each a kind, a name, a text, the old and the new."""
        alarms, about = self.alarms, None
        match request:
            case m.Acknowledge(_, serials):
                names = alarms.acknowledge(serials)
                done = [("ACK", name, f"ACK {name}", "", "") for name in names]
                name, text = (
                    "".join(names[:1]),
                    f"ACK {', '.join(names[:3])}" + f" and {len(names) - 3} more" * bool(names[3:]),
                )
            case m.Shelve(_, name, seconds):
                alarms.shelve(name, seconds) if seconds else alarms.command(name, "unshelve")
                text = f"SHELVE {name} {format_duration(seconds)}" if seconds else f"UNSHELVE {name}"
                done = [("SHELVE", name, text, "", "")]
            case m.Service(_, name, in_service):
                alarms.command(name, "restore" if in_service else "remove")
                text = f"SERVICE {name} {'IN' if in_service else 'OUT'}"
                done = [("SERVICE", name, text, "", "")]
            case m.SetLimit(_, name, kind, value, default):
                name = (parameter := self._plant.parameters[name]).name
                old = limit_text(getattr(alarms.parameter(name), kind.lower()))
                about = alarms.change_limit(parameter, kind, value, self._table.readings, default=default)
                if default:  # for a console that does not know DEFAULTED
                    self.news.append(Limit(name, kind, about.value))
                text = f"LIMIT {name} {kind} {'DEFAULT' if default else limit_text(value)}"
                done = [("LIMIT", name, text, old, limit_text(about.value))]
        if done:
            self.note("ACTION", name, text + f" ({who})" * bool(who), about)
        self._pass_on([], alarms.now)
        self.archive.ask(lambda: None, lambda _: then(), durable=True)
        return done


def _step(parameter: Parameter) -> float:
    """A change too small to show is not worth its room on the disk."""
    if not parameter.numeric or not parameter.readable:
        return 0.0
    return parameter.deadband or parameter.last_digit(0.0) / 2
