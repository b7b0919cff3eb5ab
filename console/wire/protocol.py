"""The protocol's messages and their spelling as ASCII lines. docs/protocol.md is its description."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import cache
from itertools import repeat
from urllib.parse import quote, unquote

from console.language.parameters import Quality, Reading, Value

VERSION = 1
MOST_LINE_BYTES = 65536
SHORT_LINE_BYTES = 200  # lists of names are split at this length, for the sake of microcontrollers
DATA_LINE_BYTES = 16000
BEAT_PERIOD = 1.0
SILENCE_LIMIT = 3.0
_PLAIN = "!#$&'()*+,/:;<>[\\]^`{|}"  # besides letters, digits and _.-~
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


class ProtocolError(Exception):
    """A line that is not part of the protocol. `id` is its request's, if that much could be read."""

    def __init__(self, message: str, id: int = 0) -> None:
        super().__init__(message)
        self.id = id


@dataclass(frozen=True)
class Hello:
    version: int = VERSION
    capabilities: tuple[str, ...] = ()


@dataclass(frozen=True)
class Set:
    id: int
    name: str
    value: Value


@dataclass(frozen=True)
class Adjust:
    id: int
    name: str
    delta: float
    bounded: bool = False


@dataclass(frozen=True)
class Get:
    id: int
    name: str


@dataclass(frozen=True)
class Subscribe:
    id: int
    period: float
    names: tuple[str, ...]


@dataclass(frozen=True)
class Unsubscribe:
    id: int
    names: tuple[str, ...]


class Outcome(Enum):
    OK = "OK"
    ERROR = "ERROR"
    UNKNOWN = "UNKNOWN"  # a write left, and no answer came


@dataclass(frozen=True)
class Reply:
    id: int
    outcome: Outcome = Outcome.OK
    reason: str = ""
    reading: Reading | None = None


@dataclass(frozen=True)
class Data:
    readings: Mapping[str, Reading]


class LinkState(Enum):
    STARTING = "STARTING"
    UP = "UP"
    DOWN = "DOWN"


@dataclass(frozen=True)
class LinkStatus:
    name: str
    state: LinkState
    reason: str = ""


@dataclass(frozen=True)
class Beat:
    """The process is alive. `elapsed` is its own running time in seconds."""

    elapsed: float = 0.0


Request = Set | Adjust | Get | Subscribe | Unsubscribe
Message = Hello | Request | Reply | Data | LinkStatus | Beat


@cache
def _name(name: str) -> str:
    return quote(name, _PLAIN)


def _prose(text: str) -> str:
    return quote(text[:2000], _PLAIN + ' ="?@', errors="replace")


def _value(value: Value | None) -> str:
    if value is None or isinstance(value, str):
        return "-" if value is None else f'"{quote(value, _PLAIN, errors="replace")}"'
    return repr(value).removesuffix(".0")


def _reading(reading: Reading) -> str:
    return _value(reading.value) + (f"?{reading.quality.name}" if reading.quality else "")


def encode(message: Message) -> list[str]:
    """The message's lines. Only data can take more than one."""
    match message:
        case Data(readings):
            return list(_data_lines(readings))
        case Hello(version, capabilities):
            words = ["HELLO opconsole", str(version), *capabilities]
        case Set(id, name, value):
            words = ["SET", str(id), _name(name), _value(value)]
        case Adjust(id, name, delta, bounded):
            words = ["ADJUST", str(id), _name(name), _value(delta), "BOUNDED" if bounded else ""]
        case Get(id, name):
            words = ["GET", str(id), _name(name)]
        case Subscribe(id, period, names):
            words = ["SUBSCRIBE", str(id), _value(period), *map(_name, names)]
        case Unsubscribe(id, names):
            words = ["UNSUBSCRIBE", str(id), *map(_name, names)]
        case Reply(id, outcome, reason, reading):
            detail = f"{_reading(reading)} {reading.time:.3f}" if reading else _prose(reason)
            words = [outcome.value, str(id), detail]
        case LinkStatus(name, state, reason):
            words = ["LINK", _name(name), state.value, _prose(reason)]
        case Beat(elapsed):
            words = ["BEAT", f"{elapsed:.1f}"]
    return [" ".join(filter(None, words))]


def _data_lines(readings: Mapping[str, Reading]) -> Iterator[str]:
    by_time: dict[float, list[str]] = {}
    for name, reading in readings.items():
        by_time.setdefault(reading.time, []).append(f"{_name(name)}={_reading(reading)}")
    for time, items in by_time.items():
        for batch in _batches(items, map(len, items), DATA_LINE_BYTES):
            yield f"DATA {time:.3f} {' '.join(batch)}"


def short_lists(names: list[str]) -> Iterator[tuple[str, ...]]:
    """The names in groups that each fit a short line."""
    return _batches(names, (len(_name(name)) for name in names), SHORT_LINE_BYTES - 40)


def _batches(items: list[str], lengths: Iterable[int], most: int) -> Iterator[tuple[str, ...]]:
    start = used = 0
    for index, length in enumerate(lengths):
        if used + length > most and index > start:
            yield tuple(items[start:index])
            start, used = index, 0
        used += length + 1
    if start < len(items):
        yield tuple(items[start:])


def decode(line: str, now: float = 0.0) -> Message:
    """The line's message. `now` stands in for a time of `-`, from a peer that has no clock."""
    if not line.isascii():
        raise ProtocolError("the line is not ASCII")
    verb, *words = line.split() or [""]
    id = int(words[0]) if words and words[0].isdigit() and len(words[0]) < 19 else 0
    try:
        return _decode(verb, words, id, now)
    except (ValueError, KeyError):
        raise ProtocolError(f"cannot read the line: {line[:60]}", id) from None


def _decode(verb: str, words: list[str], id: int, now: float) -> Message:
    match verb, words:
        case "DATA", [time, *items]:
            return Data(_read_items(items, _read_time(time, now)))
        case "HELLO", ["opconsole", version, *capabilities]:
            return Hello(int(version), tuple(capabilities))
        case "BEAT", _:
            return Beat(_read_number(words[0]) if words else 0.0)
        case "LINK", [name, state, *reason]:
            return LinkStatus(unquote(name), LinkState(state), unquote(" ".join(reason)))
        case "ERROR" | "UNKNOWN", [_, *reason]:
            return Reply(id, Outcome(verb), unquote(" ".join(reason)))
        case _ if not id:
            raise ValueError(verb)
        case "OK", [_]:
            return Reply(id)
        case "OK", [_, value, *rest]:
            return Reply(id, reading=_read_reading(value, _read_time(rest[0], now) if rest else now))
        case "SET", [_, name, value]:
            return Set(id, unquote(name), _read_text(value) if value[0] == '"' else _read_number(value))
        case "ADJUST", [_, name, delta, *bounded] if bounded in ([], ["BOUNDED"]):
            return Adjust(id, unquote(name), _read_number(delta), bool(bounded))
        case "GET", [_, name]:
            return Get(id, unquote(name))
        case "SUBSCRIBE", [_, period, *names] if _read_number(period) >= 0:
            return Subscribe(id, float(period), tuple(map(unquote, names)))
        case "UNSUBSCRIBE", [_, *names]:
            return Unsubscribe(id, tuple(map(unquote, names)))
    raise ValueError(verb)


def _read_items(items: list[str], time: float) -> dict[str, Reading]:
    # This is the console's hottest path, so a line of plain good numbers is read without a loop in Python.
    line = " ".join(items)
    words = line.replace("=", " ").split()
    if "%" not in line and len(words) == 2 * len(items) == 2 * line.count("="):
        with suppress(ValueError):
            numbers = list(map(float, words[1::2]))
            if math.isfinite(sum(numbers)):
                fields = zip(numbers, repeat(Quality.GOOD), repeat(time))
                return dict(zip(words[::2], map(tuple.__new__, repeat(Reading), fields), strict=True))
    return {unquote(name): _read_reading(text, time) for name, _, text in (item.partition("=") for item in items)}


def _read_reading(item: str, time: float) -> Reading:
    """A value that cannot be read is bad, so that the one before it does not stand as current."""
    text, mark, quality = item.partition("?")
    try:
        value = _read_text(text) if text[:1] == '"' else _read_number(text)
        return Reading(value, Quality[quality] if mark else Quality.GOOD, time)
    except (ValueError, KeyError):
        return Reading(None, Quality.BAD, time)


def _read_number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _read_text(text: str) -> str:
    if len(text) < 2 or text[-1] != '"':
        raise ValueError(text)
    return unquote(text[1:-1])


def _read_time(text: str, now: float) -> float:
    return now if text == "-" else _read_number(text)


class LineSplitter:
    """Cuts a byte stream into lines. A line counts only once its end has come."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[str]:
        *lines, self._rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        if len(self._rest) > MOST_LINE_BYTES or any(len(line) > MOST_LINE_BYTES for line in lines):
            raise ProtocolError(f"a line is longer than the limit of {MOST_LINE_BYTES} bytes")
        return [line.decode("latin-1") for line in lines if line.strip()]
