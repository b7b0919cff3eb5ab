"""The live plant: the value table, fed by the links, the memory and the simulator."""

from collections.abc import Callable
from pathlib import Path

from console.language.faults import InputError
from console.language.parameters import Parameter, Quality, Reading
from console.plant.plant import Plant
from console.process.changes import did_not_take, target_of, took
from console.process.links.runner import Done, Event, Finished, Job, LinkRunner, Sampled
from console.process.memory import Memory
from console.process.model import Refused
from console.process.simulator import Simulator
from console.process.table import ValueTable
from console.wire.protocol import Adjust, LinkState, LinkStatus, Outcome, Set

MOST_STEPS_BEHIND = 10


class LivePlant:
    """`post` hands an event from a link's thread back to `handle`, on the engine's thread."""

    def __init__(self, plant: Plant, data: Path, post: Callable[[Event], None], now: float, wall: float) -> None:
        self.plant = plant
        self.table = ValueTable(plant.parameters)
        self.statuses: dict[str, LinkStatus] = {}
        by_link: dict[str, list[Parameter]] = {}
        for parameter in plant.parameters:
            by_link.setdefault(parameter.link, []).append(parameter)
        self._memory = Memory(data)
        for parameter in by_link.get("memory", ()):
            self.table.put(parameter.name, self._memory.recall(parameter), wall)
        self.runners = {
            name: LinkRunner(name, settings, by_link[name], post)
            for name, settings in plant.settings.links.items()
            if name in by_link
        }
        self.statuses.update({name: LinkStatus(name, LinkState.STARTING) for name in self.runners})
        self.simulator = Simulator(plant, self.table, (p.name for p in by_link.get("sim", ())), wall)
        self._has_memory = "memory" in by_link
        self.next_step = now + self.simulator.period if self.simulator.moves else None
        self._note_failures()

    def tick(self, now: float, wall: float) -> None:
        for runner in self.runners.values():
            runner.watch(now)
        if self.next_step is not None and now >= self.next_step:
            period = self.simulator.period
            self.next_step = max(self.next_step, now - MOST_STEPS_BEHIND * period) + period
            self.simulator.step(period, wall)
            self._note_failures()

    def _note_failures(self) -> None:
        for name, failure in (("sim", self.simulator.failure), ("memory", self._has_memory and self._memory.failure)):
            if failure:
                self.statuses[name] = LinkStatus(name, LinkState.DOWN, failure)

    def handle(self, event: Event, wall: float) -> None:
        match event:
            case Sampled(values, time):
                for name, value in values.items():
                    self.table.put(name, value, time)
            case Finished(done, outcome, reason):
                done(outcome, reason)
            case LinkStatus(name, state):
                self.statuses[name] = event
                if state is LinkState.DOWN:
                    for parameter in self.runners[name].parameters:
                        self.table.degrade(parameter.name, Quality.STALE)

    def reading(self, name: str, wall: float) -> Reading:
        """A good value that lives in this process is current now, however long ago it changed."""
        reading = self.table.readings[name]
        local = self.plant.parameters.by_name[name].link not in self.runners
        return reading._replace(time=wall) if local and not reading.quality else reading

    def refresh(self, parameter: Parameter, owner: object, then: Callable[[], None]) -> None:
        """Reads the parameter from its equipment, or what it is calculated from, and then calls back."""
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
            self.runners[link].submit(Job(parameters, one_done, owner=owner))
        if not sources:
            then()

    def change(self, parameter: Parameter, request: Set | Adjust, owner: object, wall: float, done: Done) -> None:
        if parameter.link in self.runners:
            self.runners[parameter.link].submit(Job([parameter], done, request, owner))
            return
        present = self.table.readings[parameter.name]
        try:
            target = target_of(parameter, request, None if present.quality else present.value)
            if parameter.link == "memory":
                self._memory.store(parameter, target)
                self.table.put(parameter.name, target, wall)
            else:
                self.simulator.write(parameter, target, wall)
            kept = self.table.readings[parameter.name].value
            if not took(parameter, target, kept):
                raise InputError(did_not_take(parameter, target, kept))
        except Refused as refusal:
            done(Outcome.ERROR, f"{parameter.name} was not changed: {refusal}")
        except InputError as error:
            done(Outcome.ERROR, str(error))
        else:
            done(Outcome.OK, "")
        self._note_failures()
