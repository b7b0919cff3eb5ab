"""How a serial instrument speaks: the pattern of a reply, and the template of a write."""

import re
from dataclasses import dataclass
from decimal import Decimal

from console.language.faults import InputError, shorten
from console.language.parameters import Parameter, Type, Value
from console.language.quantities import format_number
from console.plant.topics import NUMBER, value_of

_PLACE = re.compile(r"\{(value|)\}")
_FIELD = re.compile(r"\{(value|state)(?::(\+?0?[0-9]?(?:\.[0-9])?[fed]))?\}")
NO_NUMBER = 9.9e37  # SCPI's overflow, and from there up its not-a-number


@dataclass(frozen=True)
class Pattern:
    """Plain text, with {value} for the value and {} for anything. It is matched in one pass, however it is written."""

    literals: tuple[str, ...]
    index: int  # the place that holds the value

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        pieces = _PLACE.split(text or "{value}")
        literals, places = pieces[::2], pieces[1::2]
        if places.count("value") != 1:
            raise InputError(f"pattern: '{shorten(text)}' needs one {{value}}, as in T={{value}} or {{}},{{value}}")
        if not all(literals[1:-1]):
            raise InputError("pattern: two places need some text between them")
        return cls(tuple(literals), places.index("value"))

    def find(self, line: str) -> str | None:
        line, first = " ".join(line.split()), self.literals[0]
        found = re.search((r"(?<!\w)" if first[:1].isalnum() else "") + re.escape(first), line)
        if found is None:
            return None
        position, fields = found.end(), []
        for literal in self.literals[1:]:
            end = line.find(literal, position) if literal else len(line)
            if end < 0:
                return None
            fields.append(line[position:end].strip())
            position = end + len(literal)
        return fields[self.index]


def reading(field: str, parameter: Parameter) -> tuple[Value, float]:
    """The value, and half of its last digit. Raises ValueError."""
    if parameter.type is Type.TEXT:
        return field, 0.0
    if (number := NUMBER.match(field)) and parameter.state_number(field) is None:
        rest = field[number.end() :]
        if re.match(r"[0-9.:+-]|\W?[^\x20-\x7e°µΩ]", rest) or abs(float(number[0])) >= NO_NUMBER:
            raise ValueError(f"'{shorten(field, 30)}' is not a number")
        return float(number[0]), min(float(Decimal(5).scaleb(max(min(_exponent(number[0]), 1), -99) - 1)), 0.5)
    word = field if parameter.state_number(field) is not None else re.split(r"[\s,;]", field)[0]
    return value_of(word, parameter), 0.0


def _exponent(number: str) -> int:
    mantissa, _, power = number.lower().partition("e")
    return int(power[:6] or 0) - len(mantissa.partition(".")[2])


def fill(parameter: Parameter, raw: float | str) -> tuple[str, float | str]:
    """The line to send, and the value that it spells."""
    spelled = raw

    def field(found: re.Match[str]) -> str:
        nonlocal spelled
        if isinstance(raw, str) or found[1] == "state":
            return parameter.format(raw)
        text = format(round(raw) if found[2][-1] == "d" else raw, found[2]) if found[2] else format_number(raw)
        spelled = float(text)
        return text

    return _FIELD.sub(field, parameter.write), spelled


def check(parameter: Parameter) -> None:
    Pattern.parse(parameter.pattern)
    if not (parameter.address + parameter.write).isascii():
        raise InputError("a query and a write are ASCII")
    if parameter.writable and not _FIELD.search(parameter.write):
        raise InputError(
            f"{parameter.name} is rw, so write needs a line with {{value}} in it, such as VOLT {{value:.2f}}"
        )
    if re.search("[{}]", _FIELD.sub("", parameter.write)):
        raise InputError("write: a place is {value}, {value:.2f}, {value:d} or {state}")
    if parameter.writable:
        try:
            fill(parameter, "" if parameter.type is Type.TEXT else 0.0)
        except ValueError:
            raise InputError("write: a format with d takes no decimals") from None
