"""Runs the closed loops. Each group that is switched on holds its measured values at their targets."""

from console.language.faults import InputError
from console.language.parameters import Parameter
from console.plant.groups import Member
from console.process.audit_log import Origin
from console.process.control.mover import Mover
from console.process.plant_state import PlantState
from console.protocol.messages import Adjust, Outcome, Set

PRIORITY = 2  # of the alarm for a loop that has switched itself off


class ClosedLoops:
    """A group's name is also the owner of its writes and its ramps."""

    def __init__(self, world: PlantState, control: Mover) -> None:
        self._control, self._world = control, world
        self._groups = world.plant.groups
        self._holders: dict[str, str] = {}  # by output, the group that moves it
        self._dues: dict[tuple[str, int], float] = {}  # by group and member; absent during the member's write
        self._origins: dict[str, Origin] = {}
        self.running: set[str] = set()

    def switch(self, name: str, *, on: bool, trouble: str = "", origin: Origin | None = None) -> None:
        world, members = self._world, self._groups[name]
        if on and name not in self.running:
            for member in members:
                if member.output.name in self._holders:
                    raise InputError(f"{member.output.name} is held by {self._holders[member.output.name]}")
            self.running.add(name)
            self._origins[name] = (origin or Origin()).as_kind("STEP", f"Closed loop {name}")
            self._holders.update({member.output.name: name for member in members})
            self._dues.update({(name, index): world.motion_time() for index in range(len(members))})
        elif not on and name in self.running:
            self.running.remove(name)
            self._holders = {output: group for output, group in self._holders.items() if group != name}
            self._dues = {key: due for key, due in self._dues.items() if key[0] != name}
            self._control.stop_ramps_of(name)
        world.table.put(name, float(on), world.clocks[0])
        world.set_system_alarm(f"GROUP.{name}", "GROUP", trouble and f"Closed loop {name} is off: {trouble}", PRIORITY)

    def yield_to(self, output: Parameter, owner: object, how: str = "was changed from outside the loop") -> None:
        """Switches a loop off when somebody else changes its output, so that the loop does not undo the change."""
        if (group := self._holders.get(output.name)) and group != owner:
            self.switch(group, on=False, trouble=f"{output.name} {how}")

    def stop_all(self) -> None:
        for name in sorted(self.running):
            self.switch(name, on=False)

    @property
    def due(self) -> float | None:
        return min(self._dues.values(), default=None)

    def tick(self, now: float) -> None:
        for key in [key for key, due in self._dues.items() if due <= now + 1e-6]:
            if self._dues.pop(key, None) is not None:
                self._correct(key, self._groups[key[0]][key[1]])

    def _correct(self, key: tuple[str, int], member: Member) -> None:
        group, output, control = key[0], member.output, self._control

        def done(outcome: Outcome, reason: str) -> None:
            self._world.process_changes(output.name)
            if group in self.running and outcome is not Outcome.OK:
                self.switch(group, on=False, trouble=reason)
            elif group in self.running:
                self._dues[key] = self._world.motion_time() + member.period

        if control.is_moving(output.name) or not (delta := self._correction(member)):
            self._dues[key] = self._world.motion_time() + member.period
        elif output.states:
            present = self._world.table.values[output.name]
            assert isinstance(present, float)
            control.change(Set(0, output.name, float(round(present + delta))), group, done, self._origins[group])
        else:
            control.change(Adjust(0, output.name, delta, bounded=True), group, done, self._origins[group])

    def _correction(self, member: Member) -> float:
        """Returns the change to make to the output. It is zero while any of the member's values is not good."""
        readings, output = self._world.table.readings, member.output
        named = (member.measured, member.target, output)
        measured, target, present = (
            term if isinstance(term, float) else None if readings[term.name].quality else readings[term.name].value
            for term in named
        )
        if not (isinstance(measured, float) and isinstance(target, float) and isinstance(present, float)):
            return 0.0
        if abs(target - measured) <= member.tolerance:
            return 0.0
        delta = member.gain * (target - measured)
        delta = max(min(delta, member.step), -member.step) if member.step else delta
        delta = round(delta / output.grain) * output.grain if output.grain else delta
        return 0.0 if output.bounded(present + delta) == present else delta
