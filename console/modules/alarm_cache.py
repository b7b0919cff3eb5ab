"""What the process has reported of alarms, limits and tags, for the live plant and for the copy in view."""

import threading
from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from console.alarms.life_cycle import AWAITING_ACK
from console.alarms.table import changed_list_alarm, with_limit
from console.language.parameter_index import Parameters
from console.language.parameters import LIMITS, Parameter
from console.language.times import stamp
from console.protocol.access import Tagged
from console.protocol.messages import Alarm, AlarmState, Event, Limit, News, Reset

MOST_EVENTS = 50


def format_alarm(alarm: Alarm) -> str:
    return f"{stamp(alarm.time)} {alarm.state.value} {alarm.priority} {alarm.name} {alarm.kind} {alarm.text}"


@dataclass(frozen=True)
class ChangedLimit:
    """An alarm limit that the LIMIT command has set in place of the one in the parameter list."""

    parameter: Parameter  # as the parameter list gives it
    kind: str
    value: float | None
    list_has_changed: bool

    @property
    def key(self) -> tuple[str, str]:
        return self.parameter.name, self.kind

    @property
    def now(self) -> str:
        return self._format(self.value)

    @property
    def listed(self) -> str:
        return self._format(getattr(self.parameter, self.kind.lower()))

    def _format(self, value: float | None) -> str:
        return "OFF" if value is None else self.parameter.with_units(self.parameter.spell(value))

    def __str__(self) -> str:
        format_alarm = "has changed since, to" if self.list_has_changed else "has"
        return f"{self.kind} {self.now} (override by LIMIT; the list {format_alarm} {self.listed})"


@dataclass
class _CopyState:
    alarms: dict[str, Alarm] = field(default_factory=dict)
    arrived: dict[str, float] = field(default_factory=dict)
    limits: dict[str, dict[str, Limit]] = field(default_factory=dict)
    tags: dict[str, Tagged] = field(default_factory=dict)
    events: deque[Event] = field(default_factory=lambda: deque(maxlen=MOST_EVENTS))


class AlarmCache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._states: dict[int, _CopyState] = {}

    def store(self, copy: int, news: Iterable[News], now: float) -> None:
        with self._lock:
            cached = self._states.setdefault(copy, _CopyState())
            for item in news:
                match item:
                    case Reset():
                        cached = self._states[copy] = _CopyState()
                    case Event():
                        cached.events.append(item)
                    case Tagged(name) if item.reason:
                        cached.tags[name] = item
                    case Tagged(name):
                        cached.tags.pop(name, None)
                    case Limit(name, kind, default=True):
                        cached.limits.get(name, {}).pop(kind, None)
                    case Limit(name, kind):
                        cached.limits.setdefault(name, {})[kind] = item
                    case Alarm(state=AlarmState.NORMAL):
                        cached.alarms.pop(item.key, None)
                    case Alarm():
                        before, cached.alarms[item.key] = cached.alarms.get(item.key), item
                        if before is None or before.serial != item.serial:
                            cached.arrived[item.key] = now

    def forget(self, copy: int) -> None:
        with self._lock:
            self._states.pop(copy, None)

    def knows(self, copy: int) -> bool:
        """Returns False if the process does not report alarms for this copy."""
        return copy in self._states

    def alarms(self, copy: int) -> list[Alarm]:
        """Returns the alarms, oldest first."""
        with self._lock:
            return sorted(self._states.get(copy, _CopyState()).alarms.values(), key=attrgetter("time", "serial"))

    def alarms_of(self, copy: int, names: Container[str]) -> list[Alarm]:
        with self._lock:
            return [alarm for alarm in self._states.get(copy, _CopyState()).alarms.values() if alarm.name in names]

    def awaiting_ack(self, copy: int) -> list[tuple[Alarm, float]]:
        """Returns the unacknowledged alarms, each with the time at which it reached this console."""
        with self._lock:
            cached = self._states.get(copy, _CopyState())
            return [(alarm, cached.arrived[key]) for key, alarm in cached.alarms.items() if alarm.state in AWAITING_ACK]

    def events(self, copy: int) -> list[Event]:
        with self._lock:
            return list(self._states.get(copy, _CopyState()).events)

    def tags(self, copy: int) -> dict[str, Tagged]:
        with self._lock:
            return dict(self._states.get(copy, _CopyState()).tags)

    def with_current_limits(self, copy: int, parameter: Parameter) -> Parameter:
        with self._lock:
            for limit in self._states.get(copy, _CopyState()).limits.get(parameter.name, {}).values():
                parameter = with_limit(parameter, limit)
        return parameter

    def changed_limits(self, copy: int, parameters: Parameters) -> list[ChangedLimit]:
        with self._lock:
            cached = self._states.get(copy, _CopyState())
            changed = []
            for name, limits in sorted(cached.limits.items()):
                for kind in (kind for kind in LIMITS if kind in limits and parameters.get(name)):
                    alarm = cached.alarms.get(changed_list_alarm(name, kind))
                    list_changed = alarm is not None and alarm.state is not AlarmState.RETURNED
                    changed.append(ChangedLimit(parameters[name], kind, limits[kind].value, list_changed))
            return changed
