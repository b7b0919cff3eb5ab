"""A private copy of the plant, in which every parameter is simulated. It has no links and stores nothing."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from console.alarms.table import SYSTEM_KINDS, with_limit
from console.history.archive import Archive
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import Value
from console.process.monitor import Monitor
from console.process.refused import Refused
from console.process.simulation.simulator import Simulator
from console.process.tags import Tags
from console.process.value_table import ValueTable
from console.process.worlds.curve import Curve
from console.process.worlds.training_session import TrainingSession
from console.process.worlds.world import World
from console.protocol.messages import Alarm, Finding, Overrides, Series
from console.protocol.training import Mark
from console.training.scenario import InjectedFault

MOST_SERIES = 64
MOST_CROSSINGS = 200


class PlantCopy(World):
    def __init__(self, source: World, now: float, wall: float) -> None:
        parameters = source.plant.parameters
        table = ValueTable(parameters)
        for name, reading in source.table.readings.items():
            table.put(name, reading.value, wall)
        owned = [parameter.name for parameter in parameters if parameter.link != "calc"]
        not_good = source.table.not_good - source.simulator.injected_faults.sensor_faults.keys()
        self.started_without_value = [name for name in owned if name in not_good and parameters.by_name[name].readable]
        self.training_session: TrainingSession | None = None
        self._halts_at_end = False
        began = source.clocks[0]
        super().__init__(Simulator(source.plant, table, owned, began, source.simulator), now)
        self.tags = Tags(source.tags.all)
        alarm_source = source.monitor.alarms if source.monitor else source
        # The copy takes over the source's alarms and changed limits, except the alarms of real links and disks.
        alarms: Iterable[Alarm] = getattr(alarm_source, "alarms", {}).values()
        self._alarms = [alarm for alarm in alarms if alarm.kind not in SYSTEM_KINDS]
        self._limits: Overrides = dict(getattr(alarm_source, "limits", {}))
        self._serial: int = getattr(alarm_source, "serial", 0)
        self._curves: dict[str, Curve] = {}
        self._limited: list[Parameter] = []
        self._crossings: dict[tuple[str, str], float] = {}
        for name in source.plant.groups:  # restart the closed loops; a replay knows only that they were on
            with suppress(InputError):
                self.control.loops.switch(name, on=bool(table.values[name]))
        self.control.take_over(source.control)

    def start_monitor(self, archive: Archive) -> None:
        """Gives the copy its own alarms and history. A copy has them only once a console asks for them."""
        self.monitor = Monitor(self.plant, self.table, archive)
        self.monitor.listener = self.training_session.note_event if self.training_session else None
        self.monitor.begin(self._alarms, self._limits, self._serial, *self.clocks)
        self.monitor.observe(set(self.table.readings), *self.clocks)

    def begin_training(
        self, training_session: TrainingSession | None, elapsed_at_start: float, archive: Archive, *, halts: bool
    ) -> None:
        self.training_session, self.elapsed_at_start = training_session, elapsed_at_start
        self._halts_at_end = halts and training_session is not None and not training_session.over
        self.start_monitor(archive)
        if training_session:
            training_session.advance(self.simulator, self._inject_cue)

    def _inject_cue(self, injected: InjectedFault) -> None:
        with suppress(InputError):  # the plant's own interlocks may refuse a cue
            self.inject(injected)

    def inject(self, injected: InjectedFault) -> None:
        parameter, value, active = injected.parameter, injected.value, self.simulator.injected_faults.active
        if injected.kind == "SAY" and self.monitor:
            self.monitor.alarms.advance(*self.clocks)
            self.monitor.note("STATE", "SCENARIO", str(value))
        elif injected.kind == "SET" and parameter and parameter.name in self.plant.groups:
            self.control.loops.switch(parameter.name, on=bool(value))
        elif injected.kind == "SET" and parameter and value is not None:
            try:
                self.simulator.write(parameter, value)
            except Refused as refusal:
                raise InputError(f"{parameter.name} was not changed: {refusal}") from None
        elif injected.kind == "CLEAR" and parameter and all(fault.parameter != parameter for fault in active):
            raise InputError(f"{parameter.name} has no fault")
        elif injected.kind != "SAY":
            self.simulator.inject(injected)
        if self.training_session:
            self.training_session.note(*(("SAID", str(value)) if injected.kind == "SAY" else ("FAULT", injected.text)))

    def review(self, id: int, *, curves: bool) -> Iterator[Mark | Series]:
        for injected in self.simulator.injected_faults.active:
            yield Mark(id, "ACTIVE", 0.0, 0.0, injected.parameter.name if injected.parameter else "", injected.text)
        if self.training_session:
            yield from (replace(mark, id=id) for mark in self.training_session.marks())
            yield from self.training_session.series(id) if curves else ()

    def track(self, parameters: Iterable[Parameter]) -> None:
        """Starts to keep curves of these parameters and of those with limits, and to note each limit crossed."""
        listed = dict(self.plant.parameters.by_name)
        for limit in (limit for limit in self._limits.values() if limit.name in listed):
            listed[limit.name] = with_limit(listed[limit.name], limit)
        self._limited = [parameter for parameter in listed.values() if parameter.has_limits]
        for parameter in (*parameters, *self._limited):
            if len(self._curves) < MOST_SERIES:
                self._curves.setdefault(parameter.name, Curve())
        self._sample()

    def _step(self, period: float, wall: float) -> None:
        super()._step(period, wall)
        if self.training_session:
            self.training_session.advance(self.simulator, self._inject_cue)
            if self._halts_at_end and self.training_session.over:
                self.speed, self._halts_at_end = 0.0, False
        if self._curves:
            self._sample()

    def _write(self, parameter: Parameter, value: Value, wall: float) -> None:
        super()._write(parameter, value, wall)
        if self._curves:
            self._sample()

    def _sample(self) -> None:
        seconds, values, not_good = (
            self.simulator.elapsed - self.elapsed_at_start,
            self.table.values,
            self.table.not_good,
        )
        for name, curve in self._curves.items():
            if isinstance(value := values[name], float) and name not in not_good:
                curve.add(seconds, value)
        for parameter in self._limited:
            if (limit := parameter.limit_crossed(values[parameter.name])) and len(self._crossings) < MOST_CROSSINGS:
                self._crossings.setdefault((parameter.name, limit), seconds)

    def recall(self, id: int) -> Iterator[Series | Finding]:
        self._sample()
        for name, curve in self._curves.items():
            if curve.buckets:
                yield Series(id, name, curve.points())
        yield from (Finding(id, name, limit, seconds) for (name, limit), seconds in self._crossings.items())
        yield from (Finding(id, name, "UNMODELLED") for name in self.simulator.unmodelled)
        yield from (Finding(id, name, "INITIAL") for name in self.started_without_value)
