"""What a symbol is told about its parameter."""

import math
from typing import Any

from console.language.parameters import Parameter, Reading, Value

UNKNOWN_TEXT = "—"


def fixed_values(parameter: Parameter | None) -> dict[str, Any]:
    if parameter is None:
        return {}
    limits = {
        key: getattr(parameter, key) for key in ("lolo", "lo", "hi", "hihi") if getattr(parameter, key) is not None
    }
    low, high = scale_of(parameter)
    described = {"name": parameter.name, "units": parameter.units, "description": parameter.description}
    return {**limits, **described, "min": low, "max": high}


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
    text = parameter.format(value)
    return "−" + text[1:] if text[:1] == "-" and parameter.numeric else text


def reading_values(parameter: Parameter, reading: Reading, option: str = "") -> dict[str, Any]:
    """The variables for the symbol's own parameter, or for one that is bound to `option`."""
    value = math.nan if reading.value is None else reading.value
    text = screen_text(parameter, reading.value)
    if option:
        about = {"text": text, "units": parameter.units, "description": parameter.description or parameter.name}
        return {option: value, **{f"{option}.{key}": item for key, item in about.items()}}
    low, high = scale_of(parameter)
    fraction = min(max((value - low) / (high - low), 0.0), 1.0) if isinstance(value, float) and value == value else 0.0
    limit = "" if reading.quality else parameter.limit_crossed(reading.value)
    alarm = float(parameter.priority) if limit else 0.0
    return {"value": value, "fraction": fraction, "text": text, "limit": limit, "alarm": alarm}
