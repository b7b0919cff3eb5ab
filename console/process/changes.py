"""The rules that every change obeys, wherever its parameter lives."""

import math

from console.language.faults import InputError
from console.language.parameters import Parameter, Value
from console.wire.messages import Adjust, Set


def check_request(parameter: Parameter, request: Set | Adjust) -> None:
    parameter.check_writable()
    if isinstance(request, Set):
        parameter.check(request.value)
    elif not parameter.numeric:
        raise InputError(f"{parameter.name} is not a number; use SET")


def target_of(parameter: Parameter, request: Set | Adjust, present: Value | None) -> Value:
    """The value to write. `present` is a fresh, good reading, or None."""
    if isinstance(request, Set):
        return request.value
    if not isinstance(present, float):
        raise InputError(f"{parameter.name} has no good value to adjust")
    target = tidy(present + request.delta)
    if request.bounded:
        target = parameter.bounded(target)
        if (target - present) * request.delta < 0 or abs(target - present) > abs(request.delta) * (1 + 1e-9) + 1e-9:
            raise InputError(f"{parameter.name} is outside {parameter.range_text}; use SET")  # the limit is a jump away
    parameter.check(target)
    return target


def tidy(number: float) -> float:
    """Drops the dust of binary arithmetic, so that 0.1 + 0.2 is 0.3 and stays within a limit of 0.3."""
    return float(f"{number:.15g}")


def took(parameter: Parameter, asked: Value, kept: Value | None) -> bool:
    if isinstance(asked, float) and isinstance(kept, float):
        tolerance = 0.0 if parameter.readback else parameter.tolerance or 0.0
        return math.isclose(asked, kept, rel_tol=1e-12, abs_tol=tolerance)
    return asked == kept


def did_not_take(parameter: Parameter, asked: Value, kept: Value | None) -> str:
    now = "has no good value" if kept is None else f"reads {parameter.with_units(parameter.spell(kept))}"
    return f"the change did not take: {parameter.name} {now}, not {parameter.with_units(parameter.spell(asked))}"
