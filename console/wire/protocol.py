"""Spells the protocol's messages as ASCII lines, and reads them back."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import repeat
from urllib.parse import quote, unquote

from console.language.parameters import COMPARISONS, Quality, Reading, Test, Value
from console.wire.messages import (
    LIVE,
    Adjust,
    Await,
    Beat,
    Copy,
    Data,
    Drop,
    Finding,
    Forget,
    Get,
    Hello,
    LinkState,
    LinkStatus,
    Message,
    Outcome,
    Recall,
    Reply,
    Series,
    Set,
    Speed,
    Subscribe,
    Track,
    Unsubscribe,
)

MOST_LINE_BYTES = 65536
SHORT_LINE_BYTES = 200  # lists of names are split at this length, for the sake of microcontrollers
DATA_LINE_BYTES = 16000
BEAT_PERIOD = 1.0
SILENCE_LIMIT = 3.0
_PLAIN = "!#$&'()*+,/:;<>[\\]^`{|}"  # besides letters, digits and _.-~
_FLAG = re.compile(r"TEST +([1-9][0-9]{0,8}) +")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")


class ProtocolError(Exception):
    """A line that is not part of the protocol. `id` is its request's, if that much could be read."""

    def __init__(self, message: str, id: int = 0) -> None:
        super().__init__(message)
        self.id = id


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


def encode(message: Message, copy: int = LIVE) -> list[str]:
    """The message's lines, with the test flag if it is for a copy. Only data can take more than one."""
    return [f"TEST {copy} {line}" for line in _encode(message)] if copy else _encode(message)


def _seconds(number: float) -> str:
    return "MAX" if number == math.inf else _value(float(number))


def _encode(message: Message) -> list[str]:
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
        case Copy(id, source, speed):
            words = ["COPY", str(id), str(source), _seconds(speed)]
        case Drop(id):
            words = ["DROP", str(id)]
        case Speed(id, factor):
            words = ["SPEED", str(id), _seconds(factor)]
        case Await(id, seconds, name, test):
            asked = [_name(name), test.operator, _value(test.value), _value(test.tolerance)] if test else []
            words = ["AWAIT", str(id), _seconds(seconds), *asked]
        case Forget(id, awaited):
            words = ["FORGET", str(id), str(awaited)]
        case Track(id, names):
            words = ["TRACK", str(id), *map(_name, names)]
        case Recall(id):
            words = ["RECALL", str(id)]
        case Series(id, name, points):
            words = ["SERIES", str(id), _name(name), *(f"{number:.8g}" for point in points for number in point)]
        case Finding(id, name, kind, seconds):
            words = ["FINDING", str(id), _name(name), kind, f"{seconds:.3f}"]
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


def split_flag(line: str) -> tuple[int, str]:
    """The copy that a line is for, and the rest of it. A flag that cannot be read stays, and so spoils the line."""
    flag = _FLAG.match(line)
    return (int(flag[1]), line[flag.end() :]) if flag else (LIVE, line)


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
            return Set(id, unquote(name), _read_value(value))
        case "ADJUST", [_, name, delta, *bounded] if bounded in ([], ["BOUNDED"]):
            return Adjust(id, unquote(name), _read_number(delta), bool(bounded))
        case "GET", [_, name]:
            return Get(id, unquote(name))
        case "SUBSCRIBE", [_, period, *names] if _read_number(period) >= 0:
            return Subscribe(id, float(period), tuple(map(unquote, names)))
        case "UNSUBSCRIBE", [_, *names]:
            return Unsubscribe(id, tuple(map(unquote, names)))
    return _decode_simulation(verb, words[1:], id)


def _decode_simulation(verb: str, words: list[str], id: int) -> Message:
    match verb, words:
        case "COPY", [source, speed]:
            return Copy(id, int(source), _read_seconds(speed))
        case "DROP", []:
            return Drop(id)
        case "SPEED", [factor]:
            return Speed(id, _read_seconds(factor))
        case "AWAIT", [seconds]:
            return Await(id, _read_seconds(seconds))
        case "AWAIT", [seconds, name, operator, value, tolerance] if operator in COMPARISONS:
            test = Test(operator, _read_value(value), _read_number(tolerance))
            return Await(id, _read_seconds(seconds), unquote(name), test)
        case "FORGET", [awaited]:
            return Forget(id, int(awaited))
        case "TRACK", names:
            return Track(id, tuple(map(unquote, names)))
        case "RECALL", []:
            return Recall(id)
        case "SERIES", [name, *points]:
            numbers = list(map(_read_number, points))
            return Series(id, unquote(name), tuple(zip(numbers[::2], numbers[1::2], strict=True)))
        case "FINDING", [name, kind, seconds]:
            return Finding(id, unquote(name), kind, _read_number(seconds))
    raise ValueError(verb)


def _read_seconds(text: str) -> float:
    if text != "MAX" and _read_number(text) < 0:
        raise ValueError(text)
    return math.inf if text == "MAX" else float(text)


def _read_value(text: str) -> Value:
    return _read_text(text) if text[:1] == '"' else _read_number(text)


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
        return Reading(_read_value(text), Quality[quality] if mark else Quality.GOOD, time)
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
