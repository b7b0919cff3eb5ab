"""Carries out an operator's changes: at the chosen rate, through the knob's transform, with releases armed."""

from console.language.command_library import Command
from console.language.faults import InputError
from console.language.knob_transforms import Transform
from console.language.parameters import NO_READING, Parameter, RampTarget, Reading, Value, tidy
from console.language.quantities import format_duration, spell_signed
from console.language.tokens import quote
from console.modules.distribute_commands.destination import Destination, paced, request_for
from console.modules.distribute_commands.scheduler import Job, Scheduler, Wakeup, checked
from console.modules.messages import Post, ProcessRequest
from console.modules.window_messages import Rate
from console.plant.catalog import Catalog
from console.protocol.messages import LIVE, Adjust, Arm


def _as_asked(parameter: Parameter, value: Value | None, asked: Value | None) -> str:
    """As it is shown; or in full, if that would hide digits that the operator gave."""
    hidden = parameter.numeric and isinstance(value, float) and value == asked and not parameter.shows_all_of(value)
    return parameter.with_units(parameter.spell(value)) if hidden and value else parameter.show(value)


class ChangeCommands:
    def __init__(self, catalog: Catalog, post: Post, scheduler: Scheduler) -> None:
        self._library, self._parameters = catalog.library, catalog.plant.parameters
        self._post, self._scheduler = post, scheduler
        self.pace = "MEDIUM"
        self._followed: dict[tuple[int, str], Wakeup] = {}
        self._ramps: dict[
            tuple[Destination, str], tuple[Value | None, float]
        ] = {}  # the operator's: target and given rate
        self._rest: tuple[object, float] = (None, 0.0)  # of the last turn: where it ended, and what was too small
        self._transform: Transform | None = None

    def arm(self, release: Command, world: Destination) -> None:
        """Sent ahead of the press, without waiting, so that the release cannot overtake either."""
        step = self._library.steps(release)[0]
        if step.declaration.writes:
            self._post.process(ProcessRequest(0, world.copy, Arm(0, request_for(step, self.pace))))

    def transformed(self, command: Command, transform: Transform, world: Destination) -> Job[Command | None]:
        """The ADJUST or SET that a turn comes to, or nothing if it changes nothing."""
        parameter, amount = command["parameter"], command["delta"]
        where = (world.copy, parameter.name)
        if transform.is_plain(parameter, amount):
            return command
        present = yield from world.aim(parameter)
        if present.quality or not isinstance(present.value, float):
            state = f"is {present.quality.name}" if parameter.readable else "has not been sent a value"
            raise InputError(f"not sent: {parameter.name} {state}, so there is nothing to turn from")
        rest = self._rest[1] if self._transform is transform and self._rest[0] == (*where, present.value) else 0.0
        target, rest = transform.move(parameter, present.value, amount, rest)
        self._rest, self._transform = ((*where, target), rest), transform
        if target == present.value:
            return None
        name, delta = quote(parameter.name), tidy(target - present.value)
        if transform.absolute:
            return self._library.parse_line(f"SET {name} {quote(parameter.spell(target))}")
        return command.with_argument("delta", delta, f"ADJUST {name} {spell_signed(delta)} BOUNDED")

    def change(self, command: Command, world: Destination, born: float | None) -> Job[tuple[Reading, str]]:
        """Returns what was read back, or what a ramp is aimed at; and a summary."""
        reading = yield from world.change(command, born, self.pace)
        parameter: Parameter | None = command.get("parameter")
        if parameter is None:
            return reading, "Ramps, pulses and closed loops have stopped"
        subject, value = (
            parameter.description or parameter.name,
            _as_asked(parameter, reading.value, command.get("value")),
        )
        if command.name in ("stop", "pulse"):
            pulsed = f"is {value} for {format_duration(command.get('duration', 0.0))}"
            return reading, f"{subject} {pulsed if command.name == 'pulse' else f'stands at {value}'}"
        if isinstance(reading, RampTarget):
            kept = self._ramps.get((world, parameter.name), (None, 0.0))[1] if command.name == "adjust" else 0.0
            self._ramps[world, parameter.name] = reading.value, command.get("rate") or kept or parameter.slew or 0.0
            self._forget_read_back(world, parameter)
            return reading, f"{subject} ramps to {value}"
        if parameter.readback:
            self._scheduler.spawn(self._follow(world, parameter, command.get("value", reading.value)))
        return reading, f"{subject} {'read back' if parameter.readable else 'was sent'} as {value}"

    def set_pace(self, pace: str, world: Destination) -> Job[str]:
        """It also acts on the ramps that the operator has under way."""
        self.pace = pace
        self._post.window(Rate(pace))
        for key, (target, rate) in list(self._ramps.items()):
            parameter = self._parameters[key[1]]
            aim = (yield from world.aim(parameter)) if key[0] == world else None
            if isinstance(aim, RampTarget) and aim.value == target and rate:
                checked(
                    (
                        yield ProcessRequest(
                            0, world.copy, Adjust(0, parameter.name, 0.0, rate=paced(parameter, rate, pace))
                        )
                    )
                )
            elif aim is not None or key[0].copy != LIVE:
                self._ramps.pop(key, None)
        effects = {"SLOW": "one unit of resolution a second", "MEDIUM": "their own rates"}
        return f"Ramps now go at {effects.get(pace, 'four times their rates')}"

    def _forget_read_back(self, world: Destination, parameter: Parameter) -> None:
        if wakeup := self._followed.pop((world.copy, parameter.name), None):
            wakeup.ring()

    def _follow(self, world: Destination, parameter: Parameter, target: Value) -> Job[None]:
        """Says so if a change that the equipment took never shows in its read-back parameter."""
        key, readback = (world.copy, parameter.name), self._parameters[parameter.readback]
        self._forget_read_back(world, parameter)
        wakeup = self._followed[key] = Wakeup(self._scheduler)
        test, timeout = parameter.completion(readback, target)
        try:
            last = yield from world.until(readback, test, timeout, wakeup)
            # A procedure or another console may have moved it on since.
            moved = last and (yield from world.read(parameter))
            last = None if moved and moved.value is not None and not test.holds(moved.value) else last
        except InputError:
            last = NO_READING if world.copy == LIVE else None
        if self._followed.get(key) is wakeup:
            del self._followed[key]
            if last:
                asked = f"{world.flag}{parameter.name} was set to {parameter.with_units(parameter.spell(target))}"
                kept = f"{readback.name} is {readback.describe(last)} after {format_duration(timeout)}"
                self._post.notify(f"The change did not take: {asked}, but {kept}", trouble=True)
