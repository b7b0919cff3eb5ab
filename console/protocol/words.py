"""The words of a protocol line: names, values, readings and times. `spell_*` writes one, and `read_*` parses it."""

import math
import re
from dataclasses import fields
from functools import lru_cache
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
import pybase64  # far faster than the standard library's, so that a long array delays no touch

from console.language.arrays import Array
from console.language.readings import Quality, Reading, Value
from console.language.whole_numbers import read_digits

SPELLED_NUMBERS = 16  # a longer array is packed in base64
_PLAIN = "!#$&'()*+,/:;<>[\\]^`{|}"  # besides letters, digits and _.-~
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


@lru_cache(2**18)
def spell_name(name: str) -> str:
    return quote(name, _PLAIN)


def spell_prose(text: str) -> str:
    return quote(text[:2000], _PLAIN + ' ="?@', errors="replace")


def spell_value(value: Value | None) -> str:
    if value is None or isinstance(value, str):
        return "-" if value is None else f'"{quote(value, _PLAIN, errors="replace")}"'
    if isinstance(value, Array):
        return _spell_array(value)
    text = repr(value)
    return text.removesuffix(".0") if len(text) < 18 else text  # 16 bare digits would claim to be exact


def _spell_array(array: Array) -> str:
    if len(array) <= SPELLED_NUMBERS:
        return array.spelled
    with np.errstate(over="ignore"):
        short = array.numbers.astype("<f4")
    packed = short if np.array_equal(short, array.numbers, equal_nan=True) else array.numbers.astype("<f8", copy=False)
    return f"[f{packed.itemsize}:{pybase64.b64encode_as_string(packed.tobytes())}]"


def _read_array(text: str) -> Array:
    if text[-1] != "]":
        raise ValueError(text)
    if text[1:4] in ("f4:", "f8:"):
        return Array(np.frombuffer(pybase64.b64decode(text[4:-1], validate=True), f"<{text[1:3]}"))
    return Array([math.nan if word == "null" else read_number(word) for word in text[1:-1].split(",") if text != "[]"])


def spell_reading(reading: Reading) -> str:
    return spell_value(reading.value) + (f"?{reading.quality.name}" if reading.quality else "")


def spell_seconds(number: float) -> str:
    return "MAX" if number == math.inf else spell_value(float(number))


def read_seconds(text: str) -> float:
    if text != "MAX" and read_number(text) < 0:
        raise ValueError(text)
    return math.inf if text == "MAX" else float(text)


def read_value(text: str) -> Value:
    return read_text(text) if text[:1] == '"' else _read_array(text) if text[:1] == "[" else read_number(text)


def read_reading(item: str, time: float) -> Reading:
    """A value that cannot be read becomes a bad reading, so that the previous value does not pass as current."""
    text, mark, quality = item.partition("?")
    try:
        return Reading(read_value(text), Quality[quality] if mark else Quality.GOOD, time)
    except (ValueError, KeyError):
        return Reading(None, Quality.BAD, time)


def read_number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := read_digits(text)):
        raise ValueError(text)
    return number


def read_text(text: str) -> str:
    if len(text) < 2 or text[-1] != '"':
        raise ValueError(text)
    return unquote(text[1:-1])


def read_time(text: str, now: float) -> float:
    return now if text == "-" else read_number(text)


def spell_fields(message: object) -> list[str]:
    """Spells a dataclass as its name, then one word for each field. A tuple of names fills the rest of the line."""
    words = [type(message).__name__.upper()]
    for value in vars(message).values():
        if isinstance(value, tuple):
            words += map(spell_name, value)
        else:
            words.append(str(int(value)) if isinstance(value, int) else spell_value(value))
    return words


def read_fields(dataclass: Any, words: list[str]) -> Any:
    kinds = [field.type for field in fields(dataclass)]
    rest = [tuple(map(unquote, words[len(kinds) - 1 :]))] if kinds[-1] == tuple[str, ...] else []
    given = zip(kinds[:-1], words[: len(kinds) - 1], strict=True) if rest else zip(kinds, words, strict=True)
    return dataclass(*(_read_field(kind, word) for kind, word in given), *rest)


def _read_field(kind: object, word: str) -> object:
    if kind in (int, bool):
        if not word.isdigit() or len(word) > 18:
            raise ValueError(word)
        return int(word) if kind is int else word != "0"
    return read_number(word) if kind is float else read_text(word) if word[0] == '"' else unquote(word)
