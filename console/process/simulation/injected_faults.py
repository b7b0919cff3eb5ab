"""The faults that a simulator has been given: equipment that is stuck, and sensors that read wrongly."""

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
    """The table holds what the sensors show, except between `restore` and `apply_sensor_faults`."""

    stuck: dict[str, InjectedFault] = field(default_factory=dict)  # tripped or jammed equipment
    sensor_faults: dict[str, _SensorFault] = field(default_factory=dict)
    true_values: dict[str, Value | None] = field(default_factory=dict)
    bias: dict[str, float] = field(default_factory=dict)

    def copy(self) -> "InjectedFaults":
        return InjectedFaults(dict(self.stuck), dict(self.sensor_faults), dict(self.true_values), dict(self.bias))

    @property
    def active(self) -> list[InjectedFault]:
        return [*self.stuck.values(), *(fault.injected for fault in self.sensor_faults.values())]

    def add(self, injected: InjectedFault, table: ValueTable, elapsed: float, now: float) -> None:
        """Adds or clears a fault. Call it while the table holds the true values."""
        name = injected.parameter.name if injected.parameter else ""
        value = table.values.get(name) if injected.value is None else injected.value
        if injected.kind == "CLEAR":
            for by_name in (self.stuck, self.sensor_faults, self.true_values, self.bias):
                if name:
                    by_name.pop(name, None)
                else:
                    by_name.clear()
        elif injected.kind in ("TRIP", "JAM"):
            assert injected.parameter
            self.stuck[name] = injected
            if injected.kind == "TRIP" and injected.value is None:
                value = injected.parameter.coerce(injected.parameter.bounded(injected.parameter.off))
            table.put(name, value, now)
        else:
            self.sensor_faults[name] = _SensorFault(injected, elapsed, value)

    def restore(self, table: ValueTable, now: float) -> None:
        for name, value in self.true_values.items():
            table.put(name, value, now)

    def apply_sensor_faults(self, table: ValueTable, elapsed: float, now: float) -> None:
        for name, fault in self.sensor_faults.items():
            true = self.true_values[name] = table.values[name]
            shown, parameter = fault.stuck_at, fault.injected.parameter
            if fault.injected.kind == "FAIL":
                table.degrade(name, Quality.BAD)
                continue
            if fault.injected.kind == "DRIFT" and parameter and isinstance(true, float) and isinstance(shown, float):
                shown = parameter.coerce(parameter.bounded(true + shown * (elapsed - fault.since) / 60))
            table.put(name, shown, now)
            if isinstance(true, float) and isinstance(shown, float):
                self.bias[name] = shown - true
