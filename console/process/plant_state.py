"""The values of one plant or copy, and the ways to read and write them. Control acts through this class."""

from collections.abc import Callable

from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import Value
from console.process.audit_log import AuditLog, Origin
from console.process.change_rules import did_not_take, target_of, took_effect
from console.process.io_job import IoJob
from console.process.monitor import Monitor
from console.process.refused import Refused
from console.process.simulation.simulator import Simulator
from console.process.tags import Tags
from console.protocol.messages import Outcome


class PlantState:
    """In this base class every parameter is simulated. `LivePlant` overrides the methods that reach equipment."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self.plant, self.table = simulator, simulator.plant, simulator.table
        self.speed = 1.0
        self.monitor: Monitor | None = None
        self.unpublished: set[str] = set()  # the changed values that no console has been sent yet
        self.audit_log, self.tags = AuditLog(), Tags()

    def motion_time(self) -> float:
        """Returns the time, in seconds, on the clock that ramps, pulses and closed loops use."""
        return self.simulator.elapsed

    def is_equipment(self, name: str) -> bool:
        return False

    def can_reach(self, name: str) -> bool:
        return True

    def set_system_alarm(self, name: str, kind: str, text: str, priority: int) -> None:
        """Raises a system alarm. An empty text clears the alarm."""
        if self.monitor:
            self.monitor.alarms.advance(*self.clocks)
            self.monitor.set_system_alarm(name, kind, text, priority)

    def note(self, name: str, text: str) -> None:
        if self.monitor:
            self.monitor.alarms.advance(*self.clocks)
            self.monitor.note("ACTION", name, text)

    @property
    def clocks(self) -> tuple[float, float]:
        """This world's time of day, and a count of seconds that only grows."""
        return self.simulator.now, self.simulator.elapsed

    def process_changes(self, written: str = "") -> None:
        """Updates calculations, alarms and history. It runs after every step and read, so that no spike is missed."""
        if self.table.changed:
            self.simulator.recalculate()
        changed = self.table.take_changed()
        self.unpublished |= changed
        if self.monitor:
            self.monitor.observe(changed, *self.clocks, written)

    def refresh(self, parameter: Parameter, owner: object, then: Callable[[], None]) -> None:
        then()

    def write(self, job: IoJob, origin: Origin) -> None:
        """Makes one plain write. Commands go through `Controller`, which also handles ramps and pulses."""
        assert job.request
        parameter = job.parameters[0]
        present = self.table.readings[parameter.name]
        try:
            target = target_of(parameter, job.request, None if present.quality else present.value)
            self._note_write(origin, parameter, None if present.quality else present.value, target)
            self._write(parameter, target, self.clocks[0])
            job.left(Outcome.OK, "")
            kept = self.table.readings[parameter.name].value
            if not took_effect(parameter, target, kept):
                raise InputError(did_not_take(parameter, target, kept))
        except Refused as refusal:
            job.done(Outcome.ERROR, f"{parameter.name} was not changed: {refusal}")
        except InputError as error:
            job.done(Outcome.ERROR, str(error))
        else:
            job.done(Outcome.OK, "")

    def _note_write(self, origin: Origin, parameter: Parameter, old: Value | None, new: Value) -> None:
        if origin.kind != "STEP":  # a simulated step reaches no equipment, and thousands can come in a second
            self.audit_log.change(origin, parameter, old, new)

    def _write(self, parameter: Parameter, value: Value, wall: float) -> None:
        self.simulator.write(parameter, value)
