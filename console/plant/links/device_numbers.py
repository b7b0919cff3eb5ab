"""Numbers in the text that a device sends or is sent, with none of their digits lost."""

import math
import re
from decimal import Decimal
from typing import Any

from console.language.faults import shorten
from console.language.parameters import Parameter, Type
from console.language.quantities import spell_number
from console.language.whole_numbers import LEAST_WHOLE, Whole, exact

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
HEX = re.compile(r"(?:0[xX]|#[hH])[0-9a-fA-F]{1,16}(?![0-9a-fA-F])")  # the second form is SCPI's


def read_decimal(text: str) -> float:
    """Reads a number and keeps every digit of a counter, even if it comes as 9007199254740993.0 or with an exponent."""
    number = float(text)
    if LEAST_WHOLE <= abs(number) <= 2**64 and (digits := Decimal(text)) == digits.to_integral_value():
        return exact(int(digits))
    return number


def number_of(item: str | float) -> float | None:
    if not isinstance(item, str):
        return exact(item)
    if NUMBER.fullmatch(word := item.strip().strip('"')):
        return read_decimal(word)
    return exact(int(word[2:], 16)) if HEX.fullmatch(word) else None


def cells_of(text: str) -> list[str]:
    """Splits a list at one kind of separator only, so that `1,5;2,5` is never taken for four numbers."""
    text = text.strip().removeprefix("[").removesuffix("]").strip()
    mark = next((mark for mark in ";," if mark in text), None)
    return text.removesuffix(mark or "").split(mark)


def numbers_in(item: Any) -> list[float]:
    """The numbers in a JSON list, or in text with separators. A null gives NaN. Raises ValueError with the cause."""
    if item == "":
        raise ValueError("it is empty, and no list of numbers")
    numbers = []
    for cell in cells_of(item) if isinstance(item, str) else item if isinstance(item, list) else [item]:
        if isinstance(cell, list | dict):
            raise ValueError("it is not a flat list of numbers")
        if (number := math.nan if cell is None else number_of(cell)) is None:
            raise ValueError(f"'{shorten(cell.strip(), 30)}' in the list is not a number")
        numbers.append(number)
    return numbers


def to_send(raw: float, parameter: Parameter) -> int | float:
    """Turns a whole number into an int, so that it is printed with no point and no exponent."""
    counted = isinstance(raw, Whole) or abs(raw) < (2**64 if parameter.type is Type.INT else LEAST_WHOLE)
    return int(raw) if counted and raw % 1 == 0 else raw


def spell_raw(number: int | float) -> str:
    return str(number) if isinstance(number, int) else spell_number(number)
