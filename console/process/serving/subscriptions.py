"""One console's subscriptions. Only changes past the deadband are sent, and no faster than the console asked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from console.language.parameters import Parameter
from console.language.readings import Reading
from console.process.value_table import ValueTable


@dataclass
class _Group:
    """The parameters that share one reporting period."""

    period: float
    names: set[str] = field(default_factory=set)
    deadbands: dict[str, float] = field(default_factory=dict)
    waiting: set[str] = field(default_factory=set)
    due: float = 0.0


class Subscriptions:
    def __init__(self, table: ValueTable) -> None:
        self._table = table
        self._groups: dict[float, _Group] = {}
        self._sent: dict[str, Reading] = {}
        self._sent_not_good: set[str] = set()  # the names whose last sent reading was not good

    def names(self) -> list[str]:
        return list(self._sent)

    def send_next_at_once(self) -> None:
        """Lets the next changes through at once."""
        for group in self._groups.values():
            group.due = 0.0

    def add(self, parameters: list[Parameter], period: float) -> dict[str, Reading]:
        """Subscribes to the parameters, and returns their present readings."""
        self.remove(parameter.name for parameter in parameters)
        for parameter in parameters:
            slowest = max(period, parameter.period or 0.0)
            group = self._groups.setdefault(slowest, _Group(slowest))
            group.names.add(parameter.name)
            if parameter.numeric and parameter.deadband:
                group.deadbands[parameter.name] = parameter.deadband
        return self._mark_sent({parameter.name: self._table.readings[parameter.name] for parameter in parameters})

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            if self._sent.pop(name, None) is not None:
                for group in self._groups.values():
                    group.deadbands.pop(name, None)
                    group.names.discard(name)
                    group.waiting.discard(name)
        self._groups = {period: group for period, group in self._groups.items() if group.names}

    def force(self, name: str) -> dict[str, Reading]:
        """A written value is reported at once, however small the change: the screen must show the read-back."""
        reading = self._table.readings[name]
        if name not in self._sent or self._sent[name][:2] == reading[:2]:
            return {}
        return self._mark_sent({name: reading})

    def collect(self, changed: set[str], now: float, extra_delay: float = 0.0) -> dict[str, Reading]:
        """Returns the readings to send now. A change of quality never waits. `extra_delay` delays the next report."""
        readings, sent, report = self._table.readings, self._sent, {}
        for group in self._groups.values():
            fresh, bands = group.names & changed, group.deadbands
            group.waiting |= fresh
            if now < group.due:
                suspect = fresh & self._table.not_good | fresh & self._sent_not_good
                report.update({name: readings[name] for name in suspect if readings[name][1] != sent[name][1]})
                continue
            before = len(report)
            for name in group.waiting:
                new, old = readings[name], sent[name]
                if new[1] is not old[1] or (
                    new[0] != old[0] and (name not in bands or _past_deadband(new, old, bands[name]))
                ):
                    report[name] = new
            group.waiting.clear()
            if len(report) > before:
                # Keeping the phase stops a source of the same period from losing values to jitter.
                group.due = (group.due if now - group.due < group.period / 2 else now) + group.period + extra_delay
        return self._mark_sent(report)

    def _mark_sent(self, report: dict[str, Reading]) -> dict[str, Reading]:
        self._sent.update(report)
        if self._sent_not_good or self._table.not_good:
            self._sent_not_good = self._sent_not_good.difference(report) | self._table.not_good.intersection(report)
        return report

    def next_due(self) -> float:
        return min((group.due for group in self._groups.values() if group.waiting), default=math.inf)


def _past_deadband(new: Reading, old: Reading, deadband: float) -> bool:
    if not isinstance(new.value, float) or not isinstance(old.value, float):
        return True
    return abs(new.value - old.value) >= deadband * (1 - 1e-9)
