"""Chooses the symbol, the size and the command that suit a parameter."""

import re

from console.graphics.symbols import Symbol
from console.language.parameters import Parameter, Type
from console.language.tokens import name_token, quote

_SIZES = {
    "REAL": (200, 80),
    "MODE": (180, 90),
    "VALVE": (160, 130),
    "PUMP": (160, 120),
    "FAN": (160, 120),
    "LEVEL": (160, 300),
    "LAMP": (220, 40),
}


def symbol_for(parameter: Parameter) -> str:
    words = set(re.findall("[a-z]+", f"{parameter.name} {parameter.description}".casefold()))
    ranged, switch = None not in (parameter.min, parameter.max), len(parameter.states) == 2
    position = parameter.numeric and parameter.units == "%" and not parameter.writable
    if words & {"valve", "damper"} and (switch or position):
        return "VALVE"
    if switch and (motor := words & {"pump", "fan", "blower"}):
        return "PUMP" if "pump" in motor else "FAN"
    if parameter.type is Type.ARRAY:
        return "WAVEFORM"
    if parameter.states:
        return "LAMP" if parameter.states == ("OFF", "ON") and not parameter.writable else "MODE"
    if parameter.writable or not parameter.numeric or not ranged:
        return "REAL"
    return "LEVEL" if "level" in words else "GAUGE" if "pressure" in words else "BAR"


def size_of(symbol: Symbol) -> tuple[float, float]:
    own = (symbol.defaults.get(key) for key in "wh")
    w, h = (length if isinstance(length, float) and length > 0 else 48.0 for length in own)
    return _SIZES.get(symbol.name, (w, h)) if "label" in symbol.defaults else (w, h)


def ending(symbol: Symbol, parameter: Parameter | None) -> str:
    """Returns the end of a new display line: the symbol's options, and a SET command for a writable parameter."""
    sizes = [f"{key}={length:g}" for key, length in zip("wh", size_of(symbol), strict=True) if key in symbol.defaults]
    label = parameter.description or parameter.name if parameter else symbol.name.capitalize()
    labelled = "label" in symbol.defaults and not symbol.defaults["label"] and symbol.name not in ("AREA", "ARROW")
    text = " ".join([*sizes, *[f"label={quote(label)}"] * labelled])
    touched = parameter and parameter.writable and symbol.name not in ("NUDGE", "TREND", "SPARK")
    return f"{text}  -> SET {name_token(parameter.name)}" if parameter and touched else text


def commands_for(parameter: Parameter) -> list[str]:
    """Returns the commands that a touch on this parameter would most likely give."""
    name = name_token(parameter.name)
    changes = [f"SET {name}", *(f"SET {name} {quote(state)}" for state in parameter.states)]
    changes += [f"{verb} {name}" for verb in ("RAMP", "KNOB")] if parameter.numeric else [f"PULSE {name} 1s"]
    return [*changes * parameter.writable, f"TREND {name}", f"ACK {name}"]
