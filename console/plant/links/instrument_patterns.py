"""How a serial instrument speaks: the pattern of a reply, and the template of a write."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from console.language.faults import InputError, shorten
from console.language.parameters import Parameter, Type
from console.language.whole_numbers import exact
from console.plant.links.device_numbers import HEX, NUMBER, number_of, numbers_in, read_decimal, spell_raw, to_send
from console.plant.links.mqtt_topics import value_of

_PLACE = re.compile(r"\{(value|)\}")
_FIELD = re.compile(r"\{(value|state)(?::(\+?0?[0-9]{0,2}(?:\.[0-9]{1,2})?[fedxX]))?\}")
NO_NUMBER = 9.9e37  # SCPI sends this for an overflow, and a larger value for not-a-number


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
            raise InputError("pattern: two places need some text between them, such as the comma in {},{value}")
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


def reading(field: str, parameter: Parameter) -> tuple[float | str | list[float], float]:
    """The raw value, and half of its last digit. Raises ValueError."""
    if parameter.type is Type.TEXT:
        return field, 0.0
    if parameter.type is Type.ARRAY:
        return [number if abs(number) < NO_NUMBER else math.nan for number in numbers_in(field)], 0.0
    named = parameter.state_number(field) is not None
    if not named and (code := HEX.match(field)):
        return value_of(code[0], parameter), 0.0
    if not named and (number := NUMBER.match(field)):
        rest, value = field[number.end() :], read_decimal(number[0])
        if re.match(r"[0-9.:+-]|[xX][0-9a-fA-F]|\W?[^\x20-\x7e°µΩ]", rest) or abs(value) >= NO_NUMBER:
            raise ValueError(f"'{shorten(field, 30)}' is not a number")
        return value, min(float(Decimal(5).scaleb(max(min(_exponent(number[0]), 1), -99) - 1)), 0.5)
    return value_of(field if named else re.split(r"[\s,;]", field)[0], parameter), 0.0


def _exponent(number: str) -> int:
    mantissa, _, power = number.lower().partition("e")
    return int(power[:6] or 0) - len(mantissa.partition(".")[2])


def _template(parameter: Parameter) -> str:
    """A write-only parameter has no query, so its address can be the line."""
    return parameter.write if parameter.readable else parameter.write_address


def fill(parameter: Parameter, raw: float | str) -> tuple[str, float | str]:
    """The line to send, and the value that it spells."""
    spelled = raw

    def field(found: re.Match[str]) -> str:
        nonlocal spelled
        if isinstance(raw, str):
            return raw
        if found[1] == "state" and parameter.states:
            return parameter.format(raw)
        if found[1] == "state" and number_of(fixed := f"{raw:z.{parameter.decimals}f}") == raw:
            return fixed
        if found[1] == "state" or not found[2]:
            return spell_raw(to_send(raw, parameter))
        text = format(round(raw) if found[2][-1] in "dxX" else raw, found[2])
        spelled = exact(round(raw)) if found[2][-1] in "dxX" else read_decimal(text)
        return text

    return _FIELD.sub(field, _template(parameter)), spelled


def check(parameter: Parameter) -> None:
    Pattern.parse(parameter.pattern)
    if not (parameter.address + parameter.write).isascii():
        raise InputError("a query and a write are ASCII; remove other characters from address and write")
    if parameter.writable and not _FIELD.search(_template(parameter)):
        access = "rw" if parameter.readable else "w"
        raise InputError(
            f"{parameter.name} is {access}, so write needs a line with {{value}} in it, such as VOLT {{value:.2f}}"
        )
    if re.search("[{}]", _FIELD.sub("", _template(parameter))):
        raise InputError("write: a place is {value}, {value:.2f}, {value:.3e}, {value:d}, {value:04X} or {state}")
    if parameter.writable:
        try:
            fill(parameter, "" if parameter.type is Type.TEXT else 0.0)
        except ValueError:
            raise InputError("write: a format with d or X takes no decimals") from None
