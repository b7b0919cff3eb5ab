"""Watches one world's values: decides its alarms, and records its history and what operators do."""

import math
from collections.abc import Callable, Iterable

from console.alarms.table import AlarmTable, Condition, limit_text
from console.history.archive import Archive, EventRecord, Row
from console.language.parameters import Parameter, Type
from console.language.quantities import format_duration
from console.language.readings import Reading
from console.language.times import CLOCK_STEP
from console.plant.plant import Plant
from console.process.array_history import ArraySnapshots
from console.process.value_table import ValueTable
from console.protocol import messages as m
from console.protocol.messages import Alarm, AlarmState, Event, Limit, News

RECENT_EVENTS = 50
FAST_HISTORY_PERIOD = 5.0  # simulated seconds between samples of history, while the clock runs very fast
MOST_DEVICE_LAG = 10_000  # milliseconds by which a device's time stamp may be behind and still be used
AuditEntry = tuple[str, str, str, str, str]  # kind, name, text, old value, new value


class Monitor:
    """In its methods, `now` is the time of day, and `ticks` is a count of seconds that only grows."""

    def __init__(self, plant: Plant, table: ValueTable, archive: Archive) -> None:
        self.archive, self._plant, self._table = archive, plant, table
        self.alarms = AlarmTable(plant.parameters)
        self.news: list[News] = []  # what the consoles have not been sent yet
        self.recent: list[Event] = []
        self.listener: Callable[[Event, object], None] | None = None
        self._unstored_events: list[EventRecord] = []
        self._reported_alarms: dict[str, Alarm] = {}
        self._recorded: dict[str, Reading] = {}
        self._deadbands = {parameter.name: _history_deadband(parameter) for parameter in plant.parameters}
        self._event_parameters = {parameter.name: parameter for parameter in plant.parameters if parameter.event}
        self._floating = {p.name: p for p in plant.parameters if p.numeric and p.notation.floats and not p.deadband}
        self._arrays = {p.name: ArraySnapshots() for p in plant.parameters if p.type is Type.ARRAY}
        self._last_times: dict[str, int] = {}
        self._stored_at = self._observed_ticks = 0.0
        self._observed_at = math.inf

    def begin(self, alarms: Iterable[Alarm], limits: m.Overrides, serial: int, now: float, ticks: float) -> None:
        self._reported_alarms = {alarm.key: alarm for alarm in alarms}
        self.alarms.advance(now, ticks)
        self.alarms.restore(self._reported_alarms.values(), limits, serial)
        self.archive.start()

    def snapshot(self) -> list[News]:
        return [m.Reset(), *self.alarms.limits.values(), *self.alarms.alarms.values(), *self.recent]

    def check_limits(self, changed: set[str], now: float, ticks: float) -> bool:
        """Checks only the limits. Returns whether it is time to observe in full."""
        self.alarms.advance(now, ticks)
        self.alarms.observe_limits(changed, self._table.readings)
        return bool(self.alarms.changes) or ticks - self._observed_ticks >= FAST_HISTORY_PERIOD

    def observe(self, changed: set[str], now: float, ticks: float, written: str = "") -> None:
        """Updates the alarms and history. The parameter named by `written` is recorded however little it changed."""
        readings, recorded, deadbands, moment = self._table.readings, self._recorded, self._deadbands, round(now * 1000)
        self.alarms.advance(now, ticks)
        self.alarms.observe(changed, readings)
        if now - self._observed_at > ticks - self._observed_ticks + CLOCK_STEP:  # a clock jump, or the computer slept
            self.archive.add(self.archive.gaps(self._observed_at + 0.001), [], now)
            changed = set(readings)
            recorded.clear()
            for snapshots in self._arrays.values():
                snapshots.forget()
        self._observed_ticks, self._observed_at = ticks, now
        if self.archive.trouble or "DISK" in self.alarms.alarms:
            self.set_system_alarm("DISK", "DISK", self.archive.trouble[:1].upper() + self.archive.trouble[1:], 2)
        crossing = {alarm.name for alarm in self.alarms.changes}
        rows: list[Row] = []
        for name, snapshots in self._arrays.items():
            if (name in changed or snapshots.pending) and (kept := snapshots.take(readings[name], ticks)):
                rows.append((name, moment, *kept))
        changed = changed - self._arrays.keys() if self._arrays else changed
        device_timed, floating = self._table.device_timed, self._floating
        for name in (*changed, written) if written else changed:
            value, quality, _ = reading = readings[name]
            old = recorded.get(name)
            if old and old[1] is quality:
                small = value.__class__ is float and abs(value - old[0]) < deadbands[name]  # type: ignore[operator]
                if value == old[0] or (small and name != written and name not in crossing):
                    continue
                if name in self._event_parameters:
                    parameter = self._event_parameters[name]
                    self.note("STATE", name, f"{parameter.description or name} {parameter.describe(reading)}")
            recorded[name] = reading
            if name in floating and isinstance(value, float):
                deadbands[name] = floating[name].last_digit(value) / 2
            time = self._sample_time(name, reading, moment) if name in device_timed else moment
            rows.append((name, time, value, quality))
        self._store(rows, now)

    def redescribe(self, parameter: Parameter) -> None:
        self._deadbands[parameter.name] = _history_deadband(parameter)
        self.alarms.redescribe(parameter)
        self._table.changed.add(parameter.name)

    def _sample_time(self, name: str, reading: Reading, now: int) -> int:
        """Returns the device's own time, unless that is plainly wrong or would put the samples out of order."""
        device_time, before = round(reading.time * 1000), self._last_times.get(name, now)
        plausible = not reading.quality and max(before, now - MOST_DEVICE_LAG) <= device_time <= now
        self._last_times[name] = device_time if plausible else now
        return self._last_times[name]

    def set_system_alarm(self, name: str, kind: str, text: str, priority: int) -> None:
        """Raises a system alarm. An empty text clears the alarm."""
        self.alarms.set_condition(name, Condition(kind, priority, text) if text else None)

    def note(self, kind: str, name: str, text: str, about: Alarm | Limit | None = None, priority: int = 0) -> None:
        event = Event(self.alarms.now, kind, priority, name, text)
        self._unstored_events.append((event, about))
        self.news += [event] if about is None else [about, event]
        self.recent = [*self.recent[1 - RECENT_EVENTS :], event]
        if self.listener:
            self.listener(event, about)

    def _store(self, rows: list[Row], now: float) -> None:
        for alarm in self.alarms.changes:
            before, self._reported_alarms[alarm.key] = self._reported_alarms.get(alarm.key), alarm
            raised = alarm.state is AlarmState.UNACK and (before is None or before.serial != alarm.serial)
            kind = "RAISED" if raised else "CHANGED" if before and before.state is alarm.state else alarm.state.value
            self.note(kind, alarm.name, alarm.text, alarm, alarm.priority)
        self.alarms.changes.clear()
        if rows or self._unstored_events or abs(now - self._stored_at) >= 0.9:
            self.archive.add(rows, self._unstored_events, now)
            self._unstored_events, self._stored_at = [], now

    def apply_alarm_command(self, request: m.AlarmCommand, who: str, then: Callable[[], None]) -> list[AuditEntry]:
        """Calls `then` once the command is on disk. Returns the entries for the audit trail."""
        alarms, about = self.alarms, None
        match request:
            case m.Acknowledge(_, serials):
                names = alarms.acknowledge(serials)
                done = [("ACK", name, f"ACK {name}", "", "") for name in names]
                name = names[0] if names else ""
                text = f"ACK {', '.join(names[:3])}" + (f" and {len(names) - 3} more" if len(names) > 3 else "")
            case m.Shelve(_, name, seconds):
                if seconds:
                    alarms.shelve(name, seconds)
                else:
                    alarms.command(name, "unshelve")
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
                if default:  # an older console does not know the message DEFAULTED
                    self.news.append(Limit(name, kind, about.value))
                text = f"LIMIT {name} {kind} {'DEFAULT' if default else limit_text(value)}"
                done = [("LIMIT", name, text, old, limit_text(about.value))]
        if done:
            self.note("ACTION", name, f"{text} ({who})" if who else text, about)
        self._store([], alarms.now)
        self.archive.ask(lambda: None, lambda _: then(), durable=True)
        return done


def _history_deadband(parameter: Parameter) -> float:
    """Returns the least change that history records. A change too small to show is not worth its disk space."""
    if not parameter.numeric or not parameter.readable:
        return 0.0
    return parameter.deadband or parameter.last_digit(0.0) / 2
