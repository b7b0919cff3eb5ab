"""The alarm file: what the process has told of its alarms, for the live plant and for the copy in view."""

import threading
from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from console.alarms.life_cycle import AWAITING
from console.alarms.table import changed_list_alarm, with_limit
from console.language.parameter_index import Parameters
from console.language.parameters import LIMITS, Parameter
from console.language.times import stamp
from console.protocol.access import Tagged
from console.protocol.messages import Alarm, AlarmState, Event, Limit, News, Reset

MOST_EVENTS = 50


def listed(alarm: Alarm) -> str:
    return f"{stamp(alarm.time)} {alarm.state.value} {alarm.priority} {alarm.name} {alarm.kind} {alarm.text}"


@dataclass(frozen=True)
class ChangedLimit:
    """A limit that LIMIT holds in place of the listed one."""

    parameter: Parameter  # as it is listed
    kind: str
    value: float | None
    list_has_changed: bool

    @property
    def key(self) -> tuple[str, str]:
        return self.parameter.name, self.kind

    @property
    def now(self) -> str:
        return self._spelled(self.value)

    @property
    def listed(self) -> str:
        return self._spelled(getattr(self.parameter, self.kind.lower()))

    def _spelled(self, value: float | None) -> str:
        return "OFF" if value is None else self.parameter.with_units(self.parameter.spell(value))

    def __str__(self) -> str:
        listed = "has changed since, to" if self.list_has_changed else "has"
        return f"{self.kind} {self.now} (override by LIMIT; the list {listed} {self.listed})"


@dataclass
class _Side:
    alarms: dict[str, Alarm] = field(default_factory=dict)
    arrived: dict[str, float] = field(default_factory=dict)
    limits: dict[str, dict[str, Limit]] = field(default_factory=dict)
    tags: dict[str, Tagged] = field(default_factory=dict)
    events: deque[Event] = field(default_factory=lambda: deque(maxlen=MOST_EVENTS))


class AlarmCache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sides: dict[int, _Side] = {}

    def file(self, copy: int, news: Iterable[News], now: float) -> None:
        with self._lock:
            side = self._sides.setdefault(copy, _Side())
            for item in news:
                match item:
                    case Reset():
                        side = self._sides[copy] = _Side()
                    case Event():
                        side.events.append(item)
                    case Tagged(name):
                        side.tags.update({name: item}) if item.reason else side.tags.pop(name, None)
                    case Limit(name, kind, default=True):
                        side.limits.get(name, {}).pop(kind, None)
                    case Limit(name, kind):
                        side.limits.setdefault(name, {})[kind] = item
                    case Alarm(state=AlarmState.NORMAL):
                        side.alarms.pop(item.key, None)
                    case Alarm():
                        before, side.alarms[item.key] = side.alarms.get(item.key), item
                        if before is None or before.serial != item.serial:
                            side.arrived[item.key] = now

    def forget(self, copy: int) -> None:
        with self._lock:
            self._sides.pop(copy, None)

    def knows(self, copy: int) -> bool:
        """False if the process decides no alarms."""
        return copy in self._sides

    def alarms(self, copy: int) -> list[Alarm]:
        """In the order of their own times."""
        with self._lock:
            return sorted(self._sides.get(copy, _Side()).alarms.values(), key=attrgetter("time", "serial"))

    def of(self, copy: int, names: Container[str]) -> list[Alarm]:
        with self._lock:
            return [alarm for alarm in self._sides.get(copy, _Side()).alarms.values() if alarm.name in names]

    def awaiting(self, copy: int) -> list[tuple[Alarm, float]]:
        """Those that wait to be acknowledged, each with the time at which it reached this console."""
        with self._lock:
            side = self._sides.get(copy, _Side())
            return [(alarm, side.arrived[key]) for key, alarm in side.alarms.items() if alarm.state in AWAITING]

    def events(self, copy: int) -> list[Event]:
        with self._lock:
            return list(self._sides.get(copy, _Side()).events)

    def tags(self, copy: int) -> dict[str, Tagged]:
        with self._lock:
            return dict(self._sides.get(copy, _Side()).tags)

    def limited(self, copy: int, parameter: Parameter) -> Parameter:
        """With its limits as they are now."""
        with self._lock:
            for limit in self._sides.get(copy, _Side()).limits.get(parameter.name, {}).values():
                parameter = with_limit(parameter, limit)
        return parameter

    def changed_limits(self, copy: int, parameters: Parameters) -> list[ChangedLimit]:
        with self._lock:
            side = self._sides.get(copy, _Side())
            changed = []
            for name, limits in sorted(side.limits.items()):
                for kind in (kind for kind in LIMITS if kind in limits and parameters.get(name)):
                    alarm = side.alarms.get(changed_list_alarm(name, kind))
                    moved = alarm is not None and alarm.state is not AlarmState.RETURNED
                    changed.append(ChangedLimit(parameters[name], kind, limits[kind].value, moved))
            return changed
