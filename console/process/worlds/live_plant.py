"""The live plant: the value table, fed by the links, the memory and the simulator."""

import math
from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from typing import Any

from console.history.archive import Archive
from console.history.monotonic_time import MonotonicTime
from console.language.device_text import printable_text
from console.language.faults import shorten
from console.language.parameters import Parameter
from console.language.readings import Quality, Reading, Value
from console.plant.plant import Plant
from console.process.audit_log import Origin
from console.process.io_job import IoJob
from console.process.links.events import Event, JobFinished, TraitsReported, TroubleChanged, ValuesRead
from console.process.links.link import Sample
from console.process.links.memory import Memory
from console.process.links.runner import LinkRunner
from console.process.monitor import RECENT_EVENTS, Monitor
from console.process.simulation.simulator import Simulator
from console.process.value_table import ValueTable
from console.process.worlds.world import World
from console.protocol.messages import LinkHealth, LinkState, LinkStatus, Outcome, Traits


class LivePlant(World):
    """`post` hands an event from a link's thread back to `handle`, on the engine's thread."""

    def __init__(
        self,
        plant: Plant,
        data: Path,
        post: Callable[[Any], None],
        clock: Callable[[], float],
        time: Callable[[], float],
        records: bool,
    ) -> None:
        now, wall = clock(), time()
        self._clock, self.stamps = clock, MonotonicTime(time, clock)
        table = ValueTable(plant.parameters)
        by_link: dict[str, list[Parameter]] = {}
        for parameter in plant.parameters:
            by_link.setdefault(parameter.link, []).append(parameter)
        self._memory, self._has_memory = Memory(data), "memory" in by_link
        for parameter in by_link.get("memory", ()):
            table.put(parameter.name, self._memory.recall(parameter), wall)
        for name in plant.groups:
            table.put(name, 0.0, wall)
        self._motion_offset = 0.0
        super().__init__(Simulator(plant, table, (p.name for p in by_link.get("sim", ())), wall), now)
        self._ticking = self.simulator.moves
        self.runners = {
            name: LinkRunner(name, settings.placed(plant.folder.root, data, stores=records), by_link[name], post)
            for name, settings in plant.settings.links.items()
            if name in by_link
        }
        self.described: dict[str, Traits] = {}
        self.newly_described: list[Traits] = []
        self.statuses = {name: LinkStatus(name, LinkState.STARTING) for name in self.runners}
        self.status_changed = False  # whether a link's status has changed since the statuses were last sent
        self.tags.load(data / "tags.json", plant.parameters)
        self.monitor: Monitor = Monitor(plant, table, archive := Archive(plant, data, post, records=records))
        alarms, serial = archive.events.alarms_at(math.inf)
        self.monitor.recent = archive.events.between(0, math.inf, RECENT_EVENTS)
        self.monitor.begin(alarms, archive.events.limits_at(math.inf), serial, wall, now)
        if archive.records:
            self.control.releases.recover(data / "releases.json")
        # A system alarm of the last process is cleared if its link, release or failed thread is gone.
        causes = {"LINK": self.runners.keys(), "RELEASE": self.control.releases.undelivered.keys(), "FAULT": ()}
        for alarm in alarms:
            if alarm.kind in causes and alarm.name.partition(".")[2] not in causes[alarm.kind]:
                self.monitor.set_system_alarm(alarm.name, alarm.kind, "", 1)
        self._note_failures()
        self.process_changes()

    @property
    def clocks(self) -> tuple[float, float]:
        return self.stamps.read()

    @property
    def _steps_control(self) -> bool:
        return self.speed != 1

    def motion_time(self) -> float:
        return self._motion_offset + (self.simulator.elapsed if self._steps_control else self._clock())

    def set_speed(self, factor: float, now: float) -> None:
        before = self.motion_time()
        super().set_speed(factor, now)
        self._motion_offset += before - self.motion_time()

    def next_due(self, now: float) -> float | None:
        motion = None if self._steps_control else self.control.due
        dues = (super().next_due(now), None if motion is None else motion - self._motion_offset)
        return min((due for due in dues if due is not None), default=None)

    def is_equipment(self, name: str) -> bool:
        return self.plant.parameters.by_name[name].link in self.runners

    def can_reach(self, name: str) -> bool:
        link = self.plant.parameters.by_name[name].link
        return link not in self.runners or self.statuses[link].state is LinkState.UP

    def _set_status(self, status: LinkStatus) -> None:
        self.status_changed |= self.statuses.get(status.name) != status
        self.statuses[status.name] = status
        if status.state is not LinkState.STARTING:
            text = f"Link {status.name} down: {status.reason}" if status.state is LinkState.DOWN else ""
            self.set_system_alarm(f"LINK.{status.name}", "LINK", text, 1)

    def tick(self, now: float, wall: float, turn: float) -> None:
        for runner in self.runners.values():
            runner.watch(now)
        if self.speed == 1:
            self.simulator.now = wall
        super().tick(now, wall, turn)
        if self.control.busy:
            self.control.tick()
        self._note_failures()

    def _step(self, period: float, wall: float) -> None:
        self.simulator.step(period, wall if self.speed == 1 else self.simulator.now + period)

    def _note_failures(self) -> None:
        for name, failure in (("sim", self.simulator.failure), ("memory", self._has_memory and self._memory.failure)):
            if failure:
                self._set_status(LinkStatus(name, LinkState.DOWN, failure))

    def note_failed_thread(self, name: str, cause: str) -> None:
        """Raises an alarm that stays until the process is restarted, since nothing else does that thread's work."""
        text = (
            f"The process's {name} thread has failed ({shorten(printable_text(cause), 120)}); start the process again"
        )
        self.set_system_alarm(f"FAULT.{'_'.join(printable_text(name).upper().split())}", "FAULT", text, 1)

    def handle(self, event: Event) -> None:
        releases = self.control.releases
        match event:
            case TraitsReported(parameter):
                self.described[parameter.name] = Traits(parameter.name, parameter.traits)
                self.newly_described.append(self.described[parameter.name])
                self.monitor.redescribe(parameter)
            case TroubleChanged(link, part, text):
                self.set_system_alarm(f"LINK.{link}.{part}", "LINK", text and f"Link {link}: {text}", 2)
            case ValuesRead():
                unreadable = self.table.not_good.intersection(releases.awaited)
                self._store(event)
                for name in filter(self.can_reach, unreadable - self.table.not_good):
                    releases.note_reachable(name)
            case JobFinished(done, outcome, reason):
                done(outcome, reason)
            case LinkStatus(name, state):
                self._set_status(event)
                awaited = set(releases.awaited)
                for parameter in self.runners[name].parameters:
                    if state is LinkState.DOWN:
                        self.table.degrade(parameter.name, Quality.STALE)
                        self.control.abort_ramp(parameter.name, f"link {name} is down")
                    elif parameter.name in awaited:
                        releases.note_reachable(parameter.name)
        self.process_changes()

    def _store(self, event: ValuesRead) -> None:
        table, runner, before = self.table, self.runners[event.link], len(self.table.changed)
        runner.taken += 1
        for name, item in event.values.items():
            if item is not None and not isinstance(item, Sample):
                table.put(name, item, event.time)
                continue
            if item is None and not self.plant.parameters.by_name[name].readable:
                item = Sample(None, cause="it is write-only, and nothing has been sent since its link came up")
            value, time, stale, cause, _, alarm = item or Sample(None)
            if time:
                table.device_timed.add(name)
            if stale or value is None:
                table.causes[name] = cause = cause or f"the device gave no {'current ' if stale else ''}value that fits"
                if name not in table.not_good and self.plant.parameters.by_name[name].readable:
                    runner.tally.fail(f"{name}: {cause}")
            if not stale:
                table.put(name, value, time or event.time)
            elif value is None:
                table.degrade(name, Quality.STALE)
            else:
                table.put_stale(name, value, time or event.time)
            if self.monitor.alarms.reported.get(name) != alarm:
                if alarm:
                    self.monitor.alarms.reported[name] = alarm
                else:
                    del self.monitor.alarms.reported[name]
                table.changed.add(name)
        runner.tally.changes += len(table.changed) - before

    def cause(self, name: str) -> str:
        """Returns why the value is not good, as far as that is known."""
        link = self.plant.parameters.by_name[name].link
        if name not in self.table.not_good:
            return ""
        if (status := self.statuses.get(link)) and status.state is not LinkState.UP:
            return f"link {link} is {status.state.value.lower()}: {status.reason}".rstrip(": ")
        if formula := self.plant.formulas.get(name) if link not in self.runners else None:
            bad_inputs = sorted(self.table.not_good & formula.reads - {name})
            return f"it depends on {bad_inputs[0]}" if bad_inputs else self.table.causes.get(name, "")
        return self.table.causes.get(name, "")

    def health(self, id: int) -> list[LinkHealth]:
        tallies = {name: runner.tally for name, runner in self.runners.items()}
        return [LinkHealth(id, name, self.statuses[name].state, *astuple(tally)) for name, tally in tallies.items()]

    def reading(self, name: str, wall: float) -> Reading:
        return self.table.readings[name] if self.is_equipment(name) else super().reading(name, wall)

    def refresh(self, parameter: Parameter, owner: object, then: Callable[[], None]) -> None:
        """Reads the parameter, or the inputs of its calculation, from the equipment. Then it calls `then`."""
        sources: dict[str, list[Parameter]] = {}
        names, seen = [parameter.name], {parameter.name}
        while names:
            source = self.plant.parameters.by_name[names.pop()]
            if source.link == "calc":
                names += self.plant.formulas[source.name].reads - seen
                seen.update(names)
            elif source.link in self.runners:
                sources.setdefault(source.link, []).append(source)
        outstanding = len(sources)

        def one_done(outcome: Outcome, reason: str) -> None:
            nonlocal outstanding
            outstanding -= 1
            if not outstanding:
                then()

        for link, parameters in sources.items():
            self.runners[link].submit(IoJob(parameters, one_done, owner=owner))
        if not sources:
            then()

    def write(self, job: IoJob, origin: Origin) -> None:
        if runner := self.runners.get(job.parameters[0].link):
            runner.submit(replace(job, before=partial(self.audit_log.before_write, origin, job.parameters[0])))
        else:
            super().write(job, origin)

    def _note_write(self, origin: Origin, parameter: Parameter, old: Value | None, new: Value) -> None:
        note = self.audit_log.before_write if parameter.link == "memory" else super()._note_write
        note(origin, parameter, old, new)

    def _write(self, parameter: Parameter, value: Value, wall: float) -> None:
        if parameter.link == "memory":
            self._memory.store(parameter, value)
            self.table.put(parameter.name, value, wall)
        else:
            super()._write(parameter, value, wall)
