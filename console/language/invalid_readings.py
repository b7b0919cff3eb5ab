"""The `invalid` column: the raw readings by which a device says that it has no value."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from console.language.faults import InputError, shorten
from console.language.whole_numbers import read_digits

MOST_RULES = 32
_SIGNS = {"<=": operator.le, ">=": operator.ge, "=>": operator.ge, "<": operator.lt, ">": operator.gt, "=": operator.eq}
_RULE = re.compile(r"(<=|>=|=>|<|>|=)?\s*(.*)")
# What devices commonly give for "no value": the ends of each size of integer, rows of nines, and the greatest float.
_USUAL_PATTERNS = frozenset(f"0x{head}{tail * (size - 1)}" for size in (4, 8, 16) for head, tail in ("80", "7F", "FF"))
_USUAL_NUMBERS = frozenset(
    [end for bits in (16, 32, 64) for end in (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1, 2**bits - 1)]
    + [-32767, -999, -999.9, -9999, -99999, -999999, 9999, 99999, 999999, -3276.8, 3276.7, 6553.5]
)
_HEX = re.compile(r"0[xX]([0-9a-fA-F]{1,16})")


@dataclass(frozen=True)
class Rule:
    """One entry of the `invalid` column, such as 0x8000 or >=32000."""

    text: str  # as the list has it
    sign: str = "="
    number: float | None = None  # none for a word
    bits: int = 0  # for a bit pattern: the width that its digits suggest

    def matches(self, raw: Any, raw_type: str) -> Any:
        """Tests a number, or each number of a numpy array. `raw_type` is such as int16, or "" if it is unknown."""
        if self.number is None:
            return False
        compare = _SIGNS[self.sign]
        if not self.bits:
            # A 32-bit float cannot hold -9999.9, and a device gives the nearest that it can.
            near = raw_type == "float32" or (not raw_type and self.number % 1)
            same_float32 = bool(near) and self.sign == "=" and _as_float32(raw) == _as_float32(self.number)
            return compare(raw, self.number) | same_float32
        if raw_type.startswith("float"):
            return compare(_pattern_of_float(raw, raw_type), int(self.number))
        if raw_type.startswith("bcd"):
            digits = f"{int(self.number):x}"
            return digits.isdigit() and compare(raw, int(digits))
        bits = int(raw_type.lstrip("uint") or self.bits) if raw_type.startswith(("int", "uint")) else self.bits
        found = compare(raw + (raw < 0) * float(2**bits), self.number) & (raw >= -(2 ** (bits - 1)))
        if not raw_type and bits >= 32 and self.sign == "=":
            found = found | (_pattern_of_float(raw, f"float{bits}") == int(self.number))
        return found


def _as_float32(raw: Any) -> Any:
    with np.errstate(over="ignore"):
        return np.asarray(raw, np.float32)


def _pattern_of_float(raw: Any, raw_type: str) -> Any:
    pattern = _as_float32(raw).view(np.uint32) if raw_type == "float32" else np.asarray(raw, np.float64).view(np.uint64)
    return pattern if pattern.ndim else int(pattern)


def parse_rules(text: str, number: Callable[[str], float], *, words: bool) -> tuple[Rule, ...]:
    """Reads such as 0x8000|-9999|>=32000. With `words`, each part is a text."""
    parts = [part.strip() for part in text.split("|")]
    if not all(parts) or len(parts) > MOST_RULES:
        raise InputError(f"write 1 to {MOST_RULES} readings, parted by |, such as 0x8000|-9999|>=32000")
    return tuple(Rule(part) if words else _rule(part, number) for part in parts)


def _rule(text: str, number: Callable[[str], float]) -> Rule:
    found = _RULE.fullmatch(text)
    assert found
    try:
        value = number(found[2])
    except InputError as error:
        if "ambiguous" in str(error):
            raise
        raise InputError(f"cannot read {shorten(text)}; write such as 0x8000, -9999 or >=32000") from None
    pattern = _HEX.fullmatch(found[2])
    bits = next(bits for bits in (8, 16, 32, 64) if 4 * len(pattern[1]) <= bits) if pattern else 0
    return Rule(text, found[1] or "=", value, bits)


def matching_rule(rules: tuple[Rule, ...], raw: float | str, raw_type: str = "") -> Rule | None:
    if isinstance(raw, str):
        return next((rule for rule in rules if rule.text.casefold() == raw.strip().casefold()), None)
    return next((rule for rule in rules if rule.matches(raw, raw_type)), None)


def invalid_reading_advice(shown: str) -> str:
    """Returns advice if a reading found by `browse` looks like a device's sign for "no value", and otherwise ""."""
    try:
        usual = shown in _USUAL_PATTERNS or (n := read_digits(shown)) in _USUAL_NUMBERS or 1e37 < abs(n) < 1e39
    except ValueError:
        return ""
    advice = f'reads {shown}, which often means "no value"; if it does here, give its row invalid = {shown}'
    return advice if usual else ""
