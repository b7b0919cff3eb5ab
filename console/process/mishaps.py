"""The faults that a simulator has been given: equipment that is stuck, and sensors that lie."""

from dataclasses import dataclass, field

from console.language.parameters import Quality, Value
from console.process.table import ValueTable
from console.training.scenario import Mishap


@dataclass(frozen=True)
class _Lie:
    mishap: Mishap
    since: float
    stuck_at: Value | None


@dataclass
class Mishaps:
    """The table holds the truth only between `restore` and `deceive`. Otherwise it holds what the sensors say."""

    held: dict[str, Mishap] = field(default_factory=dict)  # nothing moves these
    lies: dict[str, _Lie] = field(default_factory=dict)
    truth: dict[str, Value | None] = field(default_factory=dict)
    bias: dict[str, float] = field(default_factory=dict)

    def copy(self) -> "Mishaps":
        return Mishaps(dict(self.held), dict(self.lies), dict(self.truth), dict(self.bias))

    @property
    def active(self) -> list[Mishap]:
        return [*self.held.values(), *(lie.mishap for lie in self.lies.values())]

    def add(self, mishap: Mishap, table: ValueTable, elapsed: float, now: float) -> None:
        """Call it while the table holds the truth."""
        name = mishap.parameter.name if mishap.parameter else ""
        value = table.values.get(name) if mishap.value is None else mishap.value
        if mishap.kind == "CLEAR":
            for each in (self.held, self.lies, self.truth, self.bias):
                each.pop(name, None) if name else each.clear()
        elif mishap.kind in ("TRIP", "JAM"):
            assert mishap.parameter
            self.held[name] = mishap
            stopped = mishap.kind == "TRIP" and mishap.value is None
            table.put(name, mishap.parameter.coerce(mishap.parameter.bounded(0.0)) if stopped else value, now)
        else:
            self.lies[name] = _Lie(mishap, elapsed, value)

    def restore(self, table: ValueTable, now: float) -> None:
        for name, value in self.truth.items():
            table.put(name, value, now)

    def deceive(self, table: ValueTable, elapsed: float, now: float) -> None:
        for name, lie in self.lies.items():
            true = self.truth[name] = table.values[name]
            shown, parameter = lie.stuck_at, lie.mishap.parameter
            if lie.mishap.kind == "FAIL":
                table.degrade(name, Quality.BAD)
                continue
            if lie.mishap.kind == "DRIFT" and parameter and isinstance(true, float) and isinstance(shown, float):
                shown = parameter.coerce(parameter.bounded(true + shown * (elapsed - lie.since) / 60))
            table.put(name, shown, now)
            if isinstance(true, float) and isinstance(shown, float):
                self.bias[name] = shown - true
