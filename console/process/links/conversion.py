"""Turns what a device gives into a parameter's value, and a value into what the device is sent."""

import numpy as np

from console.language.arrays import Array
from console.language.device_text import printable_text
from console.language.invalid_readings import matching_rule
from console.language.parameters import Parameter, Type, without_float_error
from console.language.quantities import spell_number
from console.language.readings import Value
from console.language.whole_numbers import exact
from console.process.links.link import Link, Raw, Sample
from console.process.refused import Refused


class Misfit(Sample):
    """A bad sample: the device answered, but its answer is not a valid value for the parameter."""


def from_raw(link: Link, parameter: Parameter, raw: Raw) -> Value | Misfit:
    if raw.__class__ is float and parameter.type is Type.REAL and not parameter.invalid:  # the fast, usual case
        value: float = (
            without_float_error(parameter.offset + parameter.scale * raw)
            if parameter.scale != 1 or parameter.offset
            else raw
        )
        return value if value - value == 0 else Misfit(None, cause=parameter.misfit(value))
    if parameter.type is Type.ARRAY:
        return _array_from_raw(link, parameter, raw)
    raw = raw.item() if isinstance(raw, np.generic) else raw
    if isinstance(raw, int | float) and abs(raw) < 2**128:
        bit = parameter.codes and raw in (0, 1) and (isinstance(raw, bool) or link.raw_type(parameter) == "bit")
        raw = parameter.bit_values[int(raw)] if bit else exact(raw)
    if parameter.invalid and isinstance(raw, float | str):
        if rule := matching_rule(parameter.invalid, raw, link.raw_type(parameter)):
            read = printable_text(raw) if isinstance(raw, str) else spell_number(raw)
            return Misfit(None, cause=f"it reads {read}, which its invalid column gives as no value ({rule.text})")
    if isinstance(raw, float):
        if parameter.scaled:
            raw = without_float_error(parameter.offset + parameter.scale * raw)
        elif raw < 0 and parameter.codes and parameter.place_of(raw) is None:
            pattern = raw + _signed_span(link.raw_type(parameter))  # the code 0xFFFF, in a register of the type int16
            raw = raw if parameter.place_of(pattern) is None else pattern
    fitting = None if isinstance(raw, list | tuple | np.ndarray) else parameter.coerce(raw)
    return Misfit(None, cause=parameter.misfit(raw)) if fitting is None else fitting


def _signed_span(raw_type: str) -> float:
    """How many different numbers a signed raw type holds. Returns 0 for any other type."""
    return exact(2 ** int(raw_type[3:])) if raw_type.startswith("int") else 0.0


def _array_from_raw(link: Link, parameter: Parameter, raw: Raw) -> Array | Misfit:
    array = parameter.coerce([raw] if isinstance(raw, int | float) else raw)
    if not isinstance(array, Array):
        return Misfit(None, cause=parameter.misfit(raw))
    if not (parameter.invalid or parameter.scaled):
        return array
    numbers, raw_type = array.numbers, link.raw_type(parameter)
    for rule in parameter.invalid:
        numbers = np.where(rule.matches(numbers, raw_type), np.nan, numbers)
    with np.errstate(over="ignore"):
        # Dividing by 10 gives 0.3 for 3, where multiplying by 0.1 would not.
        divisor = round(1 / parameter.scale, 9)
        whole = abs(divisor) > 1 and divisor % 1 == 0
        return Array(parameter.offset + (numbers / divisor if whole else numbers * parameter.scale))


def to_raw(link: Link, parameter: Parameter, value: Value) -> tuple[float | str, Value]:
    """Returns the raw value to send and the value to expect back. Raises Refused if the device cannot hold it."""
    assert not isinstance(value, Array)
    wanted = value
    if isinstance(value, float) and parameter.scaled:
        wanted = without_float_error((value - parameter.offset) / parameter.scale)
    elif parameter.codes and link.raw_type(parameter) == "bit" and value in parameter.bit_values:
        wanted = float(parameter.bit_values.index(value))
    elif isinstance(value, float) and parameter.codes:
        span = _signed_span(link.raw_type(parameter))
        wanted = value - span if value < span <= 2 * value else value  # the code 0xFFFF is sent as the int16 -1
    raw = link.nearest(parameter, wanted)
    if isinstance(expected := from_raw(link, parameter, raw), Misfit):
        raise Refused(f"the device cannot hold that value: once written, {expected.cause}")
    if raw == 0 != wanted and link.raw_type(parameter).startswith("float"):
        raise Refused("it is too small for the device, which would hold 0")
    # Only a value inside the range is checked: a ramp that starts outside the range must pass through others.
    inside = isinstance(value, float) and parameter.bounded(value) == value
    if inside and isinstance(expected, float) and abs(parameter.bounded(expected) - expected) > 1e-6 * abs(expected):
        raise Refused(f"it would round to {parameter.spell(expected)}, outside {parameter.range_text}")
    return raw, expected
