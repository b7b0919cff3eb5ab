"""Numbers and durations as people write them."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from console.language.faults import InputError, shorten
from console.language.full_width import narrow
from console.language.whole_numbers import LEAST_WHOLE, Whole, exact, read_digits

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_BASED = re.compile(r"[+-]?0(?:[xX][0-9a-fA-F]{1,16}|[bB][01]{1,64})")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([,. '’\xa0\u2009\u202f])[0-9]{3}(?:\2[0-9]{3})*)(?!\2)([.,][0-9]+)?")
_FRACTION = re.compile(r"[+-]?[0-9]*([.,])[0-9]+([eE][+-]?[0-9]+)?")
_WIDE_SIGNS = str.maketrans("−ー。｡", "--..")  # what the minus and point keys give while Japanese or Chinese is typed
# These stand for a table with both marks. There 2.500 is 2.5, but is refused if all plain fractions have a comma.
MOSTLY_POINT, MOSTLY_COMMA = ".,", ",."
_DURATION = re.compile(r"([0-9.,]+)\s*(ms|s|min|m|h|d)", re.I)
_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
LONGEST_DURATION = 366 * 86400


def parse_number(text: str) -> float:
    """Reads a typed number. A decimal comma is accepted, unless it could also be a thousands separator."""
    text = text.replace("−", "-")
    if "," in text and _AMBIGUOUS.fullmatch(text):
        raise _ambiguous(text)
    return _plain(text)


def parse_whole_number(text: str) -> float:
    """Like `parse_number`, but a long number keeps every digit however it is written, and must have no fraction."""
    number = parse_number(text)
    if isinstance(number, Whole) or not LEAST_WHOLE <= abs(number) < 2**127:
        return number
    if (digits := Decimal(text.replace("−", "-").replace(",", "."))) != int(digits):
        raise InputError(f"{shorten(text)} is not a whole number")
    return exact(int(digits))


def parse_table_number(text: str, decimal_mark: str) -> float:
    """A number in a table whose cells show this decimal mark, as `decimal_mark_of` gives it."""
    text = _narrow_number(text)
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        if decimal_mark in (".", ","):
            text = text if ambiguous[1] == decimal_mark else text.replace(ambiguous[1], "")
        elif ambiguous[1] == "," or decimal_mark == MOSTLY_COMMA:
            raise _ambiguous(text)
    elif grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return _plain(text)


def decimal_mark_of(cells: Iterable[str]) -> str:
    """The decimal mark that a table's numbers show: none, one, MOSTLY_POINT or MOSTLY_COMMA."""
    plain, shown = set[str](), set[str]()
    for cell in map(_narrow_number, cells):
        if "," not in cell and cell.count(".") <= ("." in plain):
            continue  # nothing new, and this is nearly every cell of a long table
        if _AMBIGUOUS.fullmatch(cell):
            continue
        if found := _FRACTION.fullmatch(cell):
            (shown if found[2] else plain).add(found[1])
        elif (found := _GROUPED.fullmatch(cell)) and (found[3] or found[2] in ".,"):
            shown.add(found[3][0] if found[3] else ".,".replace(found[2], ""))
    shown |= plain
    return "".join(shown) if len(shown) < 2 else MOSTLY_COMMA if plain == {","} else MOSTLY_POINT


def may_be_thousands(text: str) -> bool:
    """Whether the text is such as 2.500, which means 2500 to someone who writes decimal commas."""
    return bool(_AMBIGUOUS.fullmatch(text := _narrow_number(text))) and "." in text


def _narrow_number(text: str) -> str:
    return text if text.isascii() else narrow(text).translate(_WIDE_SIGNS)


def _ambiguous(text: str) -> InputError:
    whole, decimal = re.sub("[.,]", "", text), float(text.replace(",", "."))
    clear = f"{decimal:g}" if "," in text else f"{text.replace('.', ',')}0"
    return InputError(f"{text} is ambiguous: write {whole} or {clear}")


def _plain(text: str) -> float:
    if _BASED.fullmatch(text):
        return exact(int(text, 0))
    dotted = text.replace(",", ".")
    if len(dotted) > 16 and (whole := re.fullmatch(r"([+-]?[0-9]+)\.0*", dotted)):
        dotted = whole[1]  # a sheet's .00 must not cost a long counter its last digits
    if not _PLAIN.fullmatch(dotted) or not math.isfinite(number := read_digits(dotted)):
        raise InputError(f"{shorten(text) or 'nothing'} is not a number")
    if not number and re.match(r"[^eE]*[1-9]", dotted):
        raise InputError(f"{shorten(text)} is too small a number to hold")
    return number


def format_number(number: float) -> str:
    """The number to 15 digits, which hides the rounding error in the last digits of a float."""
    return repr(number) if isinstance(number, Whole) else f"{number:z.15g}"


def spell_number(number: float) -> str:
    """The number with as many digits as it takes to read the same number back."""
    short = format_number(number)
    return short if isinstance(number, Whole) or float(short) == number else repr(number)


def spell_signed(number: float) -> str:
    return "+" * (number >= 0) + spell_number(number)


def parse_duration(text: str) -> float:
    """Seconds, from such as 500ms, 5s, 2m, 1h or 7d."""
    found = _DURATION.fullmatch(text.strip())
    if not found:
        raise InputError(f"{shorten(text)} is not a duration; give a unit, as in 500ms, 5s, 2m, 1h or 7d")
    seconds = parse_number(found[1]) * _SECONDS[found[2].lower()]
    if seconds > LONGEST_DURATION:
        raise InputError(f"{shorten(text)} is longer than the limit of 366d")
    return seconds


def format_duration(seconds: float) -> str:
    """The shortest spelling that `parse_duration` reads back."""
    for unit in "dhm":
        if seconds and seconds % _SECONDS[unit] == 0:
            return f"{seconds / _SECONDS[unit]:.0f}{unit}"
    return f"{seconds * 1000:.6g}ms" if 0 < seconds < 1 else f"{seconds:.10g}s"


def format_span(seconds: float) -> str:
    """A rounded length of time, for people."""
    if seconds < 9.95:
        return f"{max(seconds, 0):.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {rest} s" if minutes else f"{rest} s"
