"""One attempt at a training scenario. It injects faults, judges the objectives, and keeps marks for the debrief."""

import copy
import time
from collections import ChainMap, Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from console.alarms.life_cycle import AWAITING_ACK
from console.language.expressions import clock_values
from console.plant.plant import Plant
from console.process.simulation.simulator import Simulator
from console.process.value_table import ValueTable
from console.process.worlds.curve import Curve
from console.process.worlds.world import World
from console.protocol.messages import Alarm, AlarmState, Event, Series
from console.protocol.training import Mark
from console.training.scenario import InjectedFault, Objective, Scenario

SAMPLE_PERIOD = 0.5
MOST_MARKS = 300  # of each kind


def starting_world(plant: Plant, scenario: Scenario, now: float, wall: float) -> World:
    """Returns the plant as the scenario begins. No present value is used, so that every attempt starts the same."""
    if scenario.clock:
        weekday, seconds = scenario.clock
        day = datetime.fromtimestamp(wall).replace(hour=0, minute=0, second=0, microsecond=0)
        day -= timedelta(days=0 if weekday is None else (day.weekday() - weekday) % 7)
        wall = time.mktime((day + timedelta(seconds=seconds)).timetuple())
    table = ValueTable(plant.parameters)
    for name, value in scenario.start.items():
        table.put(name, value, wall)
    return World(Simulator(plant, table, (p.name for p in plant.parameters if p.link != "calc"), wall), now)


class TrainingSession:
    def __init__(self, scenario: Scenario, plant: Plant) -> None:
        self.scenario, self.seconds = scenario, 0.0
        self._limited = {parameter.name: parameter for parameter in plant.parameters if parameter.has_limits}
        self._cues = list(scenario.cues)
        self._decided: dict[int, tuple[str, float]] = {}
        self._marks: dict[str, list[Mark]] = {"ACTION": [], "FAULT": [], "SAID": []}
        self._alarms: dict[int, Mark] = {}  # by serial
        self._muted: set[str] = set()  # the parameters whose alarms the trainee has taken out of service
        self._outside: Counter[str] = Counter()  # by parameter, the number of samples outside its limits
        self._curves = {pen.name: Curve(SAMPLE_PERIOD) for pen in scenario.pens}
        self._sampled = -SAMPLE_PERIOD

    def copy(self) -> "TrainingSession":
        shared = (self.scenario, self._limited, *self._cues)
        return copy.deepcopy(self, {id(each): each for each in shared})

    @property
    def over(self) -> bool:
        return self.seconds >= self.scenario.duration

    def note(self, kind: str, text: str) -> None:
        if not self.over and len(self._marks[kind]) < MOST_MARKS:
            self._marks[kind].append(Mark(0, kind, self.seconds, 0.0, "", text))

    def note_event(self, event: Event, about: object) -> None:
        if event.kind == "ACTION":
            self.note("ACTION", event.text)
        if event.text == f"SERVICE {event.name} OUT":
            self._muted.add(event.name)
        if self.over or not isinstance(about, Alarm):
            return
        if event.kind == "RAISED" and len(self._alarms) < MOST_MARKS:
            self._alarms[about.serial] = Mark(0, "ALARM", self.seconds, -1.0, about.name, about.text)
        elif about.state not in AWAITING_ACK:
            # A more severe alarm replaces the one before it, so one acknowledgement answers both.
            for serial, mark in list(self._alarms.items()):
                if mark.name == about.name and mark.number < 0 and about.state is AlarmState.SUPPRESSED:
                    del self._alarms[serial]
                elif mark.name == about.name and mark.number < 0:
                    self._alarms[serial] = replace(mark, number=self.seconds - mark.seconds)

    def advance(self, simulator: Simulator, inject: Callable[[InjectedFault], None]) -> None:
        """Injects the faults that are due and judges the objectives. It uses true values, not what sensors show."""
        if self.over:
            return
        seconds = round(simulator.elapsed, 6)
        if seconds - self._sampled < SAMPLE_PERIOD - 1e-6 and seconds < self.scenario.duration:
            self.seconds = seconds
            return
        self._sampled = self.seconds = min(seconds, self.scenario.duration)
        values = ChainMap(simulator.injected_faults.true_values, simulator.table.values)
        clock = clock_values(seconds, simulator.now)
        for cue in self._cues[:]:
            if cue.when <= seconds if isinstance(cue.when, float) else cue.when.holds(values, clock):
                self._cues.remove(cue)
                inject(cue.injected)
        known = dict(values) if simulator.injected_faults.true_values else simulator.table.values
        self._outside.update(
            name for name, parameter in self._limited.items() if seconds and parameter.limit_crossed(known[name])
        )
        for name, curve in self._curves.items():
            if isinstance(value := known[name], float):
                curve.add(self.seconds, value)
        for index, objective in enumerate(self.scenario.objectives):
            if index not in self._decided and seconds >= objective.first:
                holds = objective.condition is not None and objective.condition.holds(known, clock)
                if outcome := self._outcome(objective, holds):
                    self._decided[index] = outcome, self.seconds

    def _outcome(self, objective: Objective, holds: bool) -> str:
        if objective.kind == "ACK":
            alarms = [mark for mark in self._alarms.values() if mark.name == objective.name]
            waits = (mark.number if mark.number >= 0 else self.seconds - mark.seconds for mark in alarms)
            if objective.name in self._muted or max(waits, default=0) > objective.last:
                return "MISSED"
            return "MET" if self.over else ""
        if objective.kind == "REACH":
            time_is_up = self.over or self.seconds >= objective.last
            return "MET" if holds else "MISSED" if time_is_up else ""
        if self.over or (objective.kind == "KEEP" and not holds):
            return "MET" if holds else "MISSED"
        return ""

    def marks(self) -> Iterator[Mark]:
        scenario = self.scenario
        yield Mark(0, "DRILL", self.seconds, scenario.duration, scenario.name, scenario.title)
        for index, objective in enumerate(scenario.objectives):
            yield Mark(0, *self._decided.get(index, ("OPEN", 0.0)), 0.0, "", objective.text)
        yield from self._alarms.values()
        for name, samples in self._outside.most_common(MOST_MARKS):
            yield Mark(0, "OUTSIDE", 0.0, samples * SAMPLE_PERIOD, name, self._limited[name].description or name)
        for marks in self._marks.values():
            yield from marks

    def series(self, id: int) -> Iterator[Series]:
        return (Series(id, name, curve.points()) for name, curve in self._curves.items() if curve.buckets)
