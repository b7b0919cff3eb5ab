"""The ways in which the `format` column shows a number."""

import math
from enum import Enum

from console.language.whole_numbers import Whole

_PREFIXES = dict(zip(range(-24, 25, 3), (*"yzafpnµm", "", *"kMGTPEZY"), strict=True))
_POWERS = {prefix: power for power, prefix in _PREFIXES.items() if prefix} | {"u": -6, "μ": -6}
# Units that the list may already give with a prefix, as in mbar. That prefix is replaced, not doubled.
_BASE_UNITS = "A V W Wh VA var Hz s m g Pa bar Torr Ω Ω ohm Ohm eV J F H T C L l N S K Sv Gy Bq rad mol".split()


class Notation(Enum):
    FIXED = "fixed"
    SCI = "sci"
    SI = "si"
    HEX = "hex"
    BIN = "bin"

    @property
    def floats(self) -> bool:
        """Whether the notation shows a fixed number of significant digits, however large or small the value is."""
        return self in (Notation.SCI, Notation.SI)


def figures(number: float, notation: Notation, decimals: int, units: str) -> tuple[str, str]:
    """The number as it is shown, and the units that then stand after it."""
    if notation is Notation.FIXED:
        return f"{number:z.{decimals}f}" if abs(number) < 1e15 or isinstance(number, Whole) else f"{number:.6g}", units
    if notation is Notation.SI and (found := _prefixed(number, decimals, units)):
        return found[:2]
    if notation.floats:
        return f"{number:z.{decimals}e}", units
    whole = round(number)
    mark, code, group = ("0x", "X", 2) if notation is Notation.HEX else ("0b", "b", 4)
    digits = format(abs(whole), code)
    return f"{'-' * (whole < 0)}{mark}{digits.zfill(-(-len(digits) // group) * group)}", units


def last_digit(number: float, notation: Notation, decimals: int, units: str) -> float:
    """What the last digit that is shown of this number is worth."""
    if not notation.floats:
        return 10.0**-decimals
    if not number:
        return 0.0
    found = _prefixed(number, decimals, units) if notation is Notation.SI else None
    return 10.0 ** ((found[2] if found else math.floor(math.log10(abs(number)))) - decimals)


def _prefixed(number: float, decimals: int, units: str) -> tuple[str, str, int] | None:
    """The figures, the units with their prefix, and the power of ten that was taken out. None past the prefixes."""
    if not number:
        return f"{0:.{decimals}f}", units, 0
    own = _POWERS.get(units[:1], 0) if units[1:].partition("/")[0] in _BASE_UNITS else 0
    power = math.floor(math.log10(abs(number)) / 3) * 3
    if power + own not in _PREFIXES:
        return None
    if abs(round(number / 10.0**power, decimals)) >= 1000:
        power += 3
    if power + own not in _PREFIXES:
        return None
    return f"{number / 10.0**power:.{decimals}f}", _PREFIXES[power + own] + units[bool(own) :], power
