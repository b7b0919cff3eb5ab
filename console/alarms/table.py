"""Raises, clears, shelves and acknowledges one plant's alarms. The time is passed in."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from console.alarms.life_cycle import AWAITING_ACK, STANDING, TRANSITIONS
from console.language.faults import InputError, unknown
from console.language.parameter_index import Parameters
from console.language.parameters import LIMITS, Parameter
from console.language.quantities import spell_number
from console.language.readings import Reading, Value
from console.language.times import CLOCK_STEP
from console.protocol.messages import Alarm, AlarmState, Limit, Overrides

DEVIATION = "DEV"
SYSTEM_KINDS = ("LINK", "DISK", "RELEASE", "CLOCK", "LIST", "FAULT")
LONGEST_SHELF = 7 * 86400.0
MOST_AT_ONCE = 5000  # changes in one turn. A greater flood takes several, or the process would seem to have stopped.
LONGEST_BACKLOG = 400_000
_WORDS = {"LOLO": "very low", "LO": "low", "HI": "high", "HIHI": "very high"}
_MILDER_AND_WORSE = {("LO", "LOLO"), ("HI", "HIHI")}


@dataclass(frozen=True)
class Condition:
    """What is wrong at present. It raises an alarm once its delay has passed."""

    kind: str
    priority: int
    text: str
    value: Value | None = None
    limit: Value | None = None


class AlarmTable:
    """`now` is the time of day, for time stamps. `ticks` is monotonic, and times the delays and the shelving."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.alarms: dict[str, Alarm] = {}  # by key; those that are not NORMAL
        self.changes: list[Alarm] = []
        self.limits: Overrides = {}  # the limits that LIMIT has changed
        self.serial = 0
        self.now = self.ticks = 0.0
        self._conditions: dict[str, Condition] = {}
        self._pending: dict[str, tuple[float, Condition]] = {}  # conditions in their delay, with its end
        self._shelves: dict[str, float] = {}
        self._backlog: deque[tuple[str, Reading]] = deque()
        self._timers: list[tuple[float, str]] = []
        self._limited = {p.name: p for p in parameters if p.has_limits or p.device_columns}
        self.reported: dict[str, tuple[int, str]] = {}  # the devices' own alarms: a priority and a word
        self._children: dict[str, list[str]] = {}
        self._loops: dict[str, list[Parameter]] = {}  # by set point and by read-back
        for parameter in parameters:
            if parameter.parent:
                self._children.setdefault(parameter.parent, []).append(parameter.name)
            for name in {parameter.name, parameter.readback} if parameter.readback else ():
                self._loops.setdefault(name, []).append(parameter)

    def restore(self, alarms: Iterable[Alarm], limits: Overrides, serial: int) -> None:
        self.serial = serial
        for limit in limits.values():
            if (parameter := self._parameters.get(limit.name)) and parameter.numeric:
                self._set_limit(replace(limit, name=parameter.name))
        for alarm in alarms:
            self.alarms[alarm.key] = alarm
            if alarm.state in (*STANDING, AlarmState.SUPPRESSED):
                condition = Condition(alarm.kind, alarm.priority, alarm.text, alarm.value, alarm.limit)
                self._conditions[alarm.key] = condition
            elif alarm.state is AlarmState.SHELVED:
                self._shelve_for(alarm.key, alarm.until - self.now)
        for key in [key for key in self._conditions if not self._is_watched(key)]:
            self.set_condition(key, None)
        overridden = {changed_list_alarm(*key) for key in self.limits}
        for key in [key for key, held in self._conditions.items() if held.kind == "LIST" and key not in overridden]:
            self.set_condition(key, None)
        for limit in self.limits.values():
            # A limit that the device supplies is compared later, by `redescribe`.
            if limit.kind.lower() not in self._parameters.by_name[limit.name].device_columns:
                self._compare_with_list(limit)

    def _is_watched(self, key: str) -> bool:
        """Whether a stored alarm can still clear. It cannot if its parameter or limit has left the list."""
        name = key.removesuffix(f" {DEVIATION}")
        return name in self._loops if name != key else name in self._limited or self.alarms[key].kind in SYSTEM_KINDS

    def parameter(self, name: str) -> Parameter:
        """The parameter, with its limits as they are now."""
        return self._limited.get(name) or self._parameters.by_name[name]

    def observe(self, names: Iterable[str], readings: Mapping[str, Reading]) -> None:
        """A value that is not good neither raises an alarm nor clears one."""
        self.observe_limits(names, readings)
        for parameter in [loop for name in sorted(self._loops.keys() & names) for loop in self._loops[name]]:
            self._observe_loop(parameter, readings[parameter.name], readings[parameter.readback])

    def observe_limits(self, names: Iterable[str], readings: Mapping[str, Reading]) -> None:
        conditions, pending, limited, backlog = self._conditions, self._pending, self._limited, self._backlog
        candidates = [
            name
            for name in limited.keys() & names
            if backlog
            or name in conditions
            or name in pending
            or name in self.reported
            or limited[name].limit_crossed(readings[name][0])
        ]
        backlog.extend((name, readings[name]) for name in sorted(candidates))
        while backlog and (len(self.changes) < MOST_AT_ONCE or len(backlog) > LONGEST_BACKLOG):
            name, (value, quality, _) = backlog.popleft()
            if quality:
                self._pending.pop(name, None)
            else:
                parameter = limited[name]
                self.set_condition(name, self._condition(parameter, value), parameter.alarm_delay)

    def _condition(self, parameter: Parameter, value: Value | None) -> Condition | None:
        kind, before = parameter.limit_crossed(value), self._conditions.get(parameter.name)
        if before and before.kind in LIMITS and isinstance(value, float) and parameter.alarm_deadband:
            # To leave a limit, the value must come back past it by the deadband.
            held = parameter.limit_crossed(value + parameter.alarm_deadband * (1 if before.kind[0] == "H" else -1))
            if held[:1] == before.kind[0] and kind[:1] in ("", held[0]):
                kind = max(kind, min(held, before.kind, key=len), key=len)
        priority, word = self.reported.get(parameter.name, (parameter.priority, ""))
        kind = kind or ("STATE" if word else "")
        priority = priority if "priority" in parameter.device_columns else parameter.priority
        if not kind or (before and before.kind == kind):
            return before if kind else None
        subject = parameter.description or parameter.name
        if kind == "STATE":
            why = f" ({word} alarm of the device)" if word not in ("", "STATE") else ""
            return Condition(kind, priority, f"{subject} {parameter.format(value)}{why}", value)
        return Condition(kind, priority, f"{subject} {_WORDS[kind]}", value, getattr(parameter, kind.lower()))

    def redescribe(self, parameter: Parameter) -> None:
        """Takes the new limits that the parameter's device has reported. Those that LIMIT has changed are kept."""
        self._limited[parameter.name] = parameter
        for limit in filter(None, (self.limits.get((parameter.name, kind)) for kind in LIMITS)):
            self._set_limit(limit)
            self._compare_with_list(limit)

    def _observe_loop(self, parameter: Parameter, target: Reading, actual: Reading) -> None:
        key, readback = f"{parameter.name} {DEVIATION}", self._parameters.by_name[parameter.readback]
        if target.quality or actual.quality or target.value is None or actual.value is None:
            self._pending.pop(key, None)
            return
        test, timeout = parameter.completion(readback, target.value)
        if key in self._pending and self._pending[key][1].limit != target.value:
            del self._pending[key]  # a new set point gets its full time
        if test.holds(actual.value):
            self.set_condition(key, None)
            return
        text = f"{readback.description or readback.name} off its set point"
        off = Condition(DEVIATION, parameter.priority, text, actual.value, target.value)
        self.set_condition(key, off, timeout)

    def set_condition(self, key: str, condition: Condition | None, delay: float = 0.0) -> None:
        before = self._conditions.get(key)
        if condition is None or before or not delay:
            self._pending.pop(key, None)
            if (condition and condition.kind) != (before and before.kind):
                self._change_condition(key, before, condition)
        elif key in self._pending:
            self._pending[key] = (self._pending[key][0], condition)
        else:
            self._pending[key] = (self.ticks + delay, condition)
            heapq.heappush(self._timers, (self.ticks + delay, key))

    def _change_condition(self, key: str, before: Condition | None, condition: Condition | None) -> None:
        if condition is None:
            del self._conditions[key]
            self._transition(key, "clear")
        else:
            self._conditions[key] = condition
            alarm = self.alarms.get(key)
            if alarm and before and (condition.kind, before.kind) in _MILDER_AND_WORSE:  # so it is not raised anew
                milder = replace(alarm, kind=condition.kind, text=condition.text)
                self._store(replace(milder, value=condition.value, limit=condition.limit))
            else:
                self._raise(key)

    def _masked(self, key: str) -> bool:
        parameter = self._parameters.by_name.get(key)
        parent = self.alarms.get(parameter.parent) if parameter else None
        return parent is not None and parent.state in (*STANDING, AlarmState.SUPPRESSED)

    def _raise(self, key: str) -> None:
        self._transition(key, "raise masked" if self._masked(key) else "raise")

    def _transition(self, key: str, event: str, until: float = 0.0) -> bool:
        """Moves the alarm to its next state. Returns False if the event has no meaning in its present state."""
        alarm = self.alarms.get(key) or self._normal_alarm(key)
        state = TRANSITIONS[alarm.state].get(event)
        if state is None:
            return False
        alarm = replace(alarm, state=state, until=until)
        if (event.startswith("raise") or event == "unmask") and (c := self._conditions.get(key)):
            self.serial += 1
            time = alarm.time if event == "unmask" else self.now
            alarm = Alarm(time, state, c.priority, alarm.name, c.kind, self.serial, c.value, c.limit, 0.0, c.text)
        self._store(alarm)
        if state is AlarmState.NORMAL and key in self._conditions:
            self._raise(key)
        for child in self._children.get(key, ()):
            if child in self._conditions:
                self._transition(child, "mask" if self._masked(child) else "unmask")
        return True

    def _normal_alarm(self, key: str) -> Alarm:
        name = key.removesuffix(f" {DEVIATION}") if key not in self._parameters.by_name else key
        parameter = self._parameters.by_name.get(name)
        text, priority = (parameter.description or name, parameter.priority) if parameter else (name, 1)
        kind = DEVIATION if name != key else "NONE"
        return Alarm(self.now, AlarmState.NORMAL, priority, name, kind, 0, None, None, 0.0, text)

    def _store(self, alarm: Alarm) -> None:
        self.changes.append(alarm)
        if alarm.state is AlarmState.NORMAL:
            self.alarms.pop(alarm.key, None)
        else:
            self.alarms[alarm.key] = alarm

    @property
    def due(self) -> float:
        return self.ticks if self._backlog else self._timers[0][0] if self._timers else math.inf

    def advance(self, now: float, ticks: float) -> None:
        stepped = abs(now - self.now - (ticks - self.ticks)) > CLOCK_STEP
        self.now, self.ticks = now, ticks
        for key, due in self._shelves.items() if stepped else ():  # a restart reads `until`, so correct it
            if (alarm := self.alarms.get(key)) and alarm.state is AlarmState.SHELVED:
                self._store(replace(alarm, until=now + due - ticks))
        while self._timers and self._timers[0][0] <= ticks + 1e-6:
            due, key = heapq.heappop(self._timers)
            if key in self._pending and self._pending[key][0] == due:
                self._change_condition(key, None, self._pending.pop(key)[1])
            if self._shelves.get(key) == due:
                del self._shelves[key]
                self._transition(key, "unshelve")

    def _shelve_for(self, key: str, seconds: float) -> None:
        self._shelves[key] = self.ticks + seconds
        heapq.heappush(self._timers, (self.ticks + seconds, key))

    def _keys(self, name: str) -> list[str]:
        """The keys of the alarms that have this name, whether they are raised or not."""
        parameter = self._parameters.get(name)
        keys = [key for key, alarm in self.alarms.items() if alarm.name.casefold() == name.casefold()]
        keys += [parameter.name] if parameter and parameter.name in self._limited else []
        keys += [f"{parameter.name} {DEVIATION}"] if parameter and parameter.readback else []
        if not keys and parameter:
            raise InputError(f"{parameter.name} has no alarm")
        if not keys:
            raise unknown("alarm", name, [*self._limited])
        return list(dict.fromkeys(keys))

    def acknowledge(self, serials: Iterable[int]) -> list[str]:
        """Returns the names of those acknowledged. An alarm that was raised again has a new serial, and is skipped."""
        wanted = set(serials)
        chosen = [alarm for alarm in self.alarms.values() if alarm.serial in wanted and alarm.state in AWAITING_ACK]
        return [alarm.name for alarm in chosen if self._transition(alarm.key, "ack")]

    def shelve(self, name: str, seconds: float) -> None:
        if not 0 < seconds <= LONGEST_SHELF:
            raise InputError("a shelf lasts for at most 7d")
        for key in self.command(name, "shelve", self.now + seconds):
            self._shelve_for(key, seconds)

    def command(self, name: str, event: str, until: float = 0.0) -> list[str]:
        """Applies the event shelve, unshelve, remove or restore. Returns the keys of the alarms that changed."""
        keys = self._keys(name)
        moved = [key for key in keys if self._transition(key, event, until)]
        if not moved:
            state = self.alarms[keys[0]].state if keys[0] in self.alarms else AlarmState.NORMAL
            raise InputError(f"the alarm of {name} is {state.value}")
        return moved

    def change_limit(
        self,
        parameter: Parameter,
        kind: str,
        value: float | None,
        readings: Mapping[str, Reading],
        *,
        default: bool = False,
    ) -> Limit:
        """With `default`, the limit returns to its value in the parameter list."""
        if not parameter.numeric:
            raise InputError(f"{parameter.name} is not a number, so it has no limits")
        listed = getattr(parameter, kind.lower())
        if default:
            value = listed
        elif value is not None and parameter.bounded(value) != value:
            raise InputError(f"a limit of {parameter.name} lies within {parameter.range_text}")
        levels = {name: getattr(self.parameter(parameter.name), name.lower()) for name in LIMITS} | {kind: value}
        in_use = [(name, level) for name, level in levels.items() if level is not None]
        for (lower, low), (upper, high) in pairwise(in_use):
            if low > high:
                raise InputError(f"{lower} ({low:g}) would be above {upper} ({high:g})")
        self._set_limit(limit := Limit(parameter.name, kind, value, limit_text(listed), default))
        self._compare_with_list(limit)
        self.observe([parameter.name], readings)
        return limit

    def _set_limit(self, limit: Limit) -> None:
        self.limits[limit.name, limit.kind] = limit
        self._limited[limit.name] = with_limit(self.parameter(limit.name), limit)
        if limit.default:
            del self.limits[limit.name, limit.kind]

    def _compare_with_list(self, limit: Limit) -> None:
        """Raises an alarm if the list was edited while LIMIT overrides it, since that edit has no effect."""
        listed = limit_text(getattr(self._parameters.by_name[limit.name], limit.kind.lower()))
        held = limit_text(limit.value)
        text = f"The listed {limit.kind} limit of {limit.name} has changed from {limit.listed} to {listed}"
        condition = Condition("LIST", 4, f"{text}, but LIMIT holds it at {held}")
        key, changed = changed_list_alarm(limit.name, limit.kind), limit.listed not in ("", listed) and listed != held
        if not changed or self._conditions.get(key, condition).text != condition.text:
            self.set_condition(key, None)
        if changed:
            self.set_condition(key, condition)


def changed_list_alarm(name: str, kind: str) -> str:
    """The name of the alarm that says that the list has changed a limit which LIMIT overrides."""
    return f"LIMIT.{name}.{kind}"


def limit_text(value: float | None) -> str:
    return "OFF" if value is None else spell_number(value)


def with_limit(parameter: Parameter, limit: Limit) -> Parameter:
    return replace(parameter, **{limit.kind.lower(): limit.value})  # type: ignore[arg-type]
