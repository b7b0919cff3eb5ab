"""The variables through which a symbol knows its parameter, such as value, text, min and max."""

import math
from typing import Any

from console.graphics.curves import extent_of
from console.graphics.symbols import EXTENTS
from console.language.arrays import Array
from console.language.notation import Notation
from console.language.parameters import Parameter
from console.language.readings import Reading, Value

UNKNOWN_TEXT = "—"


def fixed_values(parameter: Parameter | None) -> dict[str, Any]:
    if parameter is None:
        return {}
    limits = {key: limit for key in ("lolo", "lo", "hi", "hihi") if (limit := getattr(parameter, key)) is not None}
    low, high = scale_of(parameter)
    described = {"name": parameter.name, "units": parameter.units, "description": parameter.description}
    return {**limits, **described, "min": low, "max": high, "ranged": float(parameter.max is not None)}


def scale_of(parameter: Parameter) -> tuple[float, float]:
    """The ends of the parameter's scale. Without a range in the list, it is 100 wide."""
    if parameter.states:
        return 0.0, len(parameter.states) - 1.0
    low, high = parameter.min, parameter.max
    if low is None:
        low = 0.0 if high is None or high > 0 else high - 100
    return low, high if high is not None and high > low else low + 100


def screen_text(parameter: Parameter, value: Value | None) -> str:
    if value is None:
        return UNKNOWN_TEXT
    text = parameter.figures(value)[0]
    return "−" + text[1:] if text[:1] == "-" and parameter.numeric else text


def extents_of(data: object, option: str = "") -> dict[str, float]:
    return {f"{option}.{key}" if option else key: number for key, number in zip(EXTENTS, extent_of(data), strict=True)}


def reading_values(parameter: Parameter, reading: Reading, option: str = "") -> dict[str, Any]:
    """The variables for the symbol's own parameter, or for one bound to `option`. A state is given as its `level`."""
    value = reading.value
    units = parameter.figures(value)[1] if parameter.notation is Notation.SI and value is not None else parameter.units
    text = screen_text(parameter, value)
    value = math.nan if value is None else parameter.level(value) if isinstance(value, float) else value
    found: dict[str, Any] = extents_of(value, option) if isinstance(value, Array) else {}
    if option:
        about = {"text": text, "units": units, "description": parameter.description or parameter.name}
        return {option: value, **found, **{f"{option}.{key}": item for key, item in about.items()}}
    if isinstance(value, Array):
        peak = found["data_max"]
        found |= {"length": float(len(value)), "peak": parameter.format(peak) if peak == peak else UNKNOWN_TEXT}
    elif parameter.notation is Notation.SI:
        found["units"] = units
    low, high = scale_of(parameter)
    known = isinstance(value, float) and value == value
    fraction = min(max((value - low) / (high - low), 0.0), 1.0) if known else 0.0  # type: ignore[operator]
    limit = "" if reading.quality else parameter.limit_crossed(reading.value)
    alarm = float(parameter.priority) if limit else 0.0
    return {"value": value, "fraction": fraction, "text": text, "limit": limit, "alarm": alarm, **found}
