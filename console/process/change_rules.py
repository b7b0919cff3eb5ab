"""The rules that every change obeys, wherever its parameter lives."""

import math

from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type, without_float_error
from console.language.quantities import format_duration, spell_signed
from console.language.readings import Value
from console.language.whole_numbers import Whole
from console.protocol.messages import Adjust, Change, Pulse, Set, Stop

CHANGED_MEANWHILE = "something else has changed it"


def check_request(parameter: Parameter, request: Change) -> None:
    parameter.check_writable()
    if isinstance(request, Pulse):
        parameter.check_pulse(request.seconds, request.value)
    elif isinstance(request, Set):
        parameter.check(request.value)
    elif isinstance(request, Adjust) and not parameter.numeric:
        raise InputError(f"{parameter.name} is not a number; use SET")
    if not isinstance(request, Pulse | Stop) and request.rate:
        parameter.check_rate(request.rate)


def command_text(request: Change, parameters: Parameters) -> str:
    """Returns the request as an operator would have typed it."""
    if isinstance(request, Stop):
        return f"STOP {request.name or 'ALL'}"
    parameter = parameters[request.name]
    if isinstance(request, Pulse):
        return f"PULSE {parameter.name} {format_duration(request.seconds)} {parameter.spell(request.value)}"
    rate = f" RATE {request.rate:g}" if request.rate else ""
    if isinstance(request, Adjust):
        return f"ADJUST {parameter.name} {spell_signed(request.delta)}{rate}"
    return f"{'RAMP' if rate else 'SET'} {parameter.name} {parameter.spell(request.value)}{rate}"


def target_of(parameter: Parameter, request: Set | Adjust, present: Value | None) -> Value:
    """Returns the value to write. `present` is a fresh, good reading, or None."""
    if isinstance(request, Set):
        return request.value
    if not isinstance(present, float):
        lack = "has no good value" if parameter.readable else "is write-only, and nothing has been sent"
        raise InputError(f"{parameter.name} {lack} to adjust")
    target = without_float_error(present + request.delta)
    if request.delta and target == present and abs(present) > abs(request.delta) * 1e13:
        raise InputError(f"the step is too small to change a number as large as {parameter.name}")
    if request.bounded:
        target = parameter.bounded(target)
        if (target - present) * request.delta < 0 or abs(target - present) > abs(request.delta) * (1 + 1e-9) + 1e-9:
            # Moving to the nearest limit would be a bigger step than was asked, or a step the other way.
            raise InputError(f"{parameter.name} is outside {parameter.range_text}; use SET")
    parameter.check(target)
    return target


def took_effect(parameter: Parameter, asked: Value, kept: Value | None, slack: float = 0.0) -> bool:
    """Whether the device kept the value that was asked. `slack` is how far it may have rounded its report."""
    if isinstance(asked, float) and isinstance(kept, float):
        tolerance = 0.0 if parameter.readback else parameter.tolerance or 0.0
        if parameter.type is not Type.REAL or isinstance(asked, Whole):  # every digit counts
            return abs(asked - kept) <= max(tolerance, slack * (1 + 1e-9))
        return math.isclose(asked, kept, rel_tol=1e-12, abs_tol=max(tolerance, slack * (1 + 1e-9)))
    return asked == kept


def did_not_take(parameter: Parameter, asked: Value, kept: Value | None) -> str:
    now = "has no good value" if kept is None else f"reads {parameter.with_units(parameter.spell(kept))}"
    return f"the change did not take: {parameter.name} {now}, not {parameter.with_units(parameter.spell(asked))}"
