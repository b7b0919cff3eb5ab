"""The faults that a simulator has been given: equipment that is stuck, and sensors that lie."""

from dataclasses import dataclass, field

from console.language.readings import Quality, Value
from console.process.value_table import ValueTable
from console.training.scenario import InjectedFault


@dataclass(frozen=True)
class _SensorFault:
    injected: InjectedFault
    since: float
    stuck_at: Value | None


@dataclass
class InjectedFaults:
    """The table holds the truth only between `restore` and `deceive`. Otherwise it holds what the sensors say."""

    held: dict[str, InjectedFault] = field(default_factory=dict)  # nothing moves these
    lies: dict[str, _SensorFault] = field(default_factory=dict)
    truth: dict[str, Value | None] = field(default_factory=dict)
    bias: dict[str, float] = field(default_factory=dict)

    def copy(self) -> "InjectedFaults":
        return InjectedFaults(dict(self.held), dict(self.lies), dict(self.truth), dict(self.bias))

    @property
    def active(self) -> list[InjectedFault]:
        return [*self.held.values(), *(lie.injected for lie in self.lies.values())]

    def add(self, injected: InjectedFault, table: ValueTable, elapsed: float, now: float) -> None:
        """Call it while the table holds the truth."""
        name = injected.parameter.name if injected.parameter else ""
        value = table.values.get(name) if injected.value is None else injected.value
        if injected.kind == "CLEAR":
            for each in (self.held, self.lies, self.truth, self.bias):
                each.pop(name, None) if name else each.clear()
        elif injected.kind in ("TRIP", "JAM"):
            assert injected.parameter
            self.held[name] = injected
            stopped = injected.kind == "TRIP" and injected.value is None
            table.put(
                name,
                injected.parameter.coerce(injected.parameter.bounded(injected.parameter.off)) if stopped else value,
                now,
            )
        else:
            self.lies[name] = _SensorFault(injected, elapsed, value)

    def restore(self, table: ValueTable, now: float) -> None:
        for name, value in self.truth.items():
            table.put(name, value, now)

    def deceive(self, table: ValueTable, elapsed: float, now: float) -> None:
        for name, lie in self.lies.items():
            true = self.truth[name] = table.values[name]
            shown, parameter = lie.stuck_at, lie.injected.parameter
            if lie.injected.kind == "FAIL":
                table.degrade(name, Quality.BAD)
                continue
            if lie.injected.kind == "DRIFT" and parameter and isinstance(true, float) and isinstance(shown, float):
                shown = parameter.coerce(parameter.bounded(true + shown * (elapsed - lie.since) / 60))
            table.put(name, shown, now)
            if isinstance(true, float) and isinstance(shown, float):
                self.bias[name] = shown - true
