"""Carries out an operator's changes: at the chosen rate, through the knob's transform, with releases armed."""

from console.handlers import handles
from console.language.command_library import Command
from console.language.faults import InputError
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter, without_float_error
from console.language.quantities import format_duration, spell_signed
from console.language.readings import NO_READING, RampTarget, Value
from console.language.tokens import quote
from console.modules.distribute_commands.destination import Destination, paced, request_for
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.scheduler import Job, Wakeup, ask_process
from console.modules.messages import ProcessRequest
from console.modules.window_messages import RampPace
from console.protocol.messages import LIVE, Adjust, Arm


def _format_in_full(parameter: Parameter, value: Value | None, asked: Value | None) -> str:
    """Formats the value as displays do, or in full if that would hide digits that the operator gave."""
    hidden = parameter.numeric and isinstance(value, float) and value == asked and not parameter.shows_all_of(value)
    return parameter.with_units(parameter.spell(value)) if hidden and value else parameter.show(value)


class ChangeCommands:
    def __init__(self, context: Context) -> None:
        self._library, self._parameters = context.catalog.library, context.catalog.plant.parameters
        self._post, self._scheduler, self._modes = context.post, context.scheduler, context.modes
        self._read_back_checks: dict[tuple[int, str], Wakeup] = {}
        # The operator's ramps, each with its target and the rate that was given.
        self._ramps: dict[tuple[Destination, str], tuple[Value | None, float]] = {}
        self._remainder: tuple[object, float] = (None, 0.0)  # where the last turn ended, and its part too small to send
        self._transform: Transform | None = None

    def arm(self, release: Command, destination: Destination) -> None:
        """Gives the process the release ahead of the press. It does not wait, so nothing can overtake them."""
        step = self._library.steps(release)[0]
        if step.declaration.writes:
            self._post.process(ProcessRequest(0, destination.copy, Arm(0, request_for(step, self._modes.pace))))

    def transformed(self, command: Command, transform: Transform, destination: Destination) -> Job[Command | None]:
        """Returns the ADJUST or SET that a turn of the knob means, or None if it changes nothing."""
        parameter, amount = command["parameter"], command["delta"]
        where = (destination.copy, parameter.name)
        if transform.is_plain(parameter, amount):
            return command
        present = yield from destination.aim(parameter)
        if present.quality or not isinstance(present.value, float):
            state = f"is {present.quality.name}" if parameter.readable else "has not been sent a value"
            raise InputError(f"not sent: {parameter.name} {state}, so there is nothing to turn from")
        continues = self._transform is transform and self._remainder[0] == (*where, present.value)
        remainder = self._remainder[1] if continues else 0.0
        target, remainder = transform.move(parameter, present.value, amount, remainder)
        self._remainder, self._transform = ((*where, target), remainder), transform
        if target == present.value:
            return None
        name, delta = quote(parameter.name), without_float_error(target - present.value)
        if transform.absolute:
            return self._library.parse_line(f"SET {name} {quote(parameter.spell(target))}")
        return command.with_argument("delta", delta, f"ADJUST {name} {spell_signed(delta)} BOUNDED")

    @handles("set", "adjust", "ramp", "pulse", "stop", "stop_all")
    def change(self, call: Call) -> Job[Output]:
        """The output's reading is what was read back, or the target of a ramp."""
        command, destination = call.command, call.destination
        reading = yield from destination.change(command, call.born, self._modes.pace)
        parameter: Parameter | None = command.get("parameter")
        if parameter is None:
            return Output("Ramps, pulses and closed loops have stopped", reading=reading)
        subject = parameter.description or parameter.name
        value = _format_in_full(parameter, reading.value, command.get("value"))
        if command.name in ("stop", "pulse"):
            pulsed = f"is {value} for {format_duration(command.get('duration', 0.0))}"
            return Output(f"{subject} {pulsed if command.name == 'pulse' else f'stands at {value}'}", reading=reading)
        if isinstance(reading, RampTarget):
            kept = self._ramps.get((destination, parameter.name), (None, 0.0))[1] if command.name == "adjust" else 0.0
            rate = command.get("rate") or kept or parameter.slew or 0.0
            self._ramps[destination, parameter.name] = (reading.value, rate)
            self._cancel_read_back_check(destination, parameter)
            return Output(f"{subject} ramps to {value}", reading=reading)
        if parameter.readback:
            self._scheduler.spawn(self._check_read_back(destination, parameter, command.get("value", reading.value)))
        return Output(f"{subject} {'read back' if parameter.readable else 'was sent'} as {value}", reading=reading)

    @handles("rate")
    def set_pace(self, call: Call) -> Job[Output]:
        """The new pace also applies to the ramps that the operator has under way."""
        pace = self._modes.pace = call.command["pace"]
        destination = call.destination
        self._post.window(RampPace(pace))
        for key, (target, rate) in list(self._ramps.items()):
            parameter = self._parameters[key[1]]
            aim = (yield from destination.aim(parameter)) if key[0] == destination else None
            if isinstance(aim, RampTarget) and aim.value == target and rate:
                adjust = Adjust(0, parameter.name, 0.0, rate=paced(parameter, rate, pace))
                yield from ask_process(destination.copy, adjust)
            elif aim is not None or key[0].copy != LIVE:
                self._ramps.pop(key, None)
        effects = {"SLOW": "one unit of resolution a second", "MEDIUM": "their own rates"}
        return Output(f"Ramps now go at {effects.get(pace, 'four times their rates')}")

    def _cancel_read_back_check(self, destination: Destination, parameter: Parameter) -> None:
        if wakeup := self._read_back_checks.pop((destination.copy, parameter.name), None):
            wakeup.ring()

    def _check_read_back(self, destination: Destination, parameter: Parameter, target: Value) -> Job[None]:
        """Warns the operator if a change that the equipment accepted never shows in its read-back parameter."""
        key, readback = (destination.copy, parameter.name), self._parameters[parameter.readback]
        self._cancel_read_back_check(destination, parameter)
        wakeup = self._read_back_checks[key] = Wakeup(self._scheduler)
        test, timeout = parameter.completion(readback, target)
        try:
            last = yield from destination.until(readback, test, timeout, wakeup)
            # A procedure or another console may have moved it on since.
            moved = last and (yield from destination.read(parameter))
            last = None if moved and moved.value is not None and not test.holds(moved.value) else last
        except InputError:
            last = NO_READING if destination.copy == LIVE else None
        if self._read_back_checks.get(key) is wakeup:
            del self._read_back_checks[key]
            if last:
                asked = f"{destination.flag}{parameter.name} was set to {parameter.with_units(parameter.spell(target))}"
                kept = f"{readback.name} is {readback.describe(last)} after {format_duration(timeout)}"
                self._post.notify(f"The change did not take: {asked}, but {kept}", trouble=True)
