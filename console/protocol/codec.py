"""Encodes the protocol's messages as ASCII lines, and decodes them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import repeat
from typing import get_args
from urllib.parse import unquote

from console.language.readings import COMPARISONS, Quality, Reading, Test
from console.language.whole_numbers import LEAST_WHOLE
from console.protocol import access, alarm_and_history_lines, change_lines, diagnostic_lines, training
from console.protocol import messages as m
from console.protocol.words import (
    read_number,
    read_reading,
    read_seconds,
    read_time,
    read_value,
    spell_name,
    spell_prose,
    spell_reading,
    spell_seconds,
    spell_value,
)

MOST_LINE_BYTES = 65536
SHORT_LINE_BYTES = 200  # lists of names are split at this length, for the sake of microcontrollers
DATA_LINE_BYTES = 16000
PART_BYTES = 60000
MOST_JOINED_BYTES = 16 * 2**20
BEAT_PERIOD = 1.0
SILENCE_LIMIT = 3.0
_FLAG = re.compile(r"TEST +([1-9][0-9]{0,8}) +")
_CLAIM = re.compile(r"FOR +([1-9][0-9]{0,8}) +")


class ProtocolError(Exception):
    """A line that is not part of the protocol. `id` is its request's, if that much could be read."""

    def __init__(self, message: str, id: int = 0) -> None:
        super().__init__(message)
        self.id = id


def encode(message: m.Message, copy: int = m.LIVE, claim: int = 0) -> list[str]:
    """The message's lines, with a flag for a simulator copy or a run's claim. Only values need several lines."""
    flags = f"TEST {copy} " * bool(copy) + f"FOR {claim} " * bool(claim)
    lines = [flags + line for line in _encode(message)] if flags else _encode(message)
    if any(len(line) > MOST_LINE_BYTES for line in lines):
        return [part for line in lines for part in _parts(line)]
    return lines


def _parts(line: str) -> list[str]:
    """Splits a line that an array has made too long into PART lines and a LAST line."""
    if len(line) <= MOST_LINE_BYTES:
        return [line]
    starts = range(0, len(line), PART_BYTES)
    return [f"{'LAST' if start == starts[-1] else 'PART'} {line[start : start + PART_BYTES]}" for start in starts]


_ENCODERS = {
    kind: family.encode
    for family in (change_lines, diagnostic_lines, access, alarm_and_history_lines, training)
    for kind in get_args(family.Message)
}


def _encode(message: m.Message) -> list[str]:
    if family := _ENCODERS.get(type(message)):
        return [" ".join(filter(None, family(message)))]
    match message:
        case m.Data(readings):
            return list(_data_lines(readings))
        case m.Hello(version, capabilities):
            words = ["HELLO opconsole", str(version), *capabilities]
        case m.Accept(id, capabilities):
            words = ["ACCEPT", str(id), *capabilities]
        case m.Get(id, name):
            words = ["GET", str(id), spell_name(name)]
        case m.Subscribe(id, period, names):
            words = ["SUBSCRIBE", str(id), spell_value(period), *map(spell_name, names)]
        case m.Unsubscribe(id, names):
            words = ["UNSUBSCRIBE", str(id), *map(spell_name, names)]
        case m.Reply(id, outcome, reason, reading):
            detail = f"{spell_reading(reading)} {reading.time:.3f}" if reading else spell_prose(reason)
            words = [outcome.value, str(id), detail]
        case m.LinkStatus(name, state, reason):
            words = ["LINK", spell_name(name), state.value, spell_prose(reason)]
        case m.Beat(elapsed, now):
            words = ["BEAT", f"{elapsed:.1f}", f"{now:.3f}" if now else ""]
        case m.Copy(id, source, speed):
            words = ["COPY", str(id), str(source), spell_seconds(speed)]
        case m.Drop(id):
            words = ["DROP", str(id)]
        case m.Speed(id, factor):
            words = ["SPEED", str(id), spell_seconds(factor)]
        case m.Await(id, seconds, name, test):
            words = ["AWAIT", str(id), spell_seconds(seconds)]
            if test:
                words += [spell_name(name), test.operator, spell_value(test.value), spell_value(test.tolerance)]
        case m.Forget(id, awaited):
            words = ["FORGET", str(id), str(awaited)]
        case m.Track(id, names):
            words = ["TRACK", str(id), *map(spell_name, names)]
        case m.Recall(id):
            words = ["RECALL", str(id)]
        case m.Series(id, name, points):
            words = ["SERIES", str(id), spell_name(name), *(f"{t:.8g} {value:.15g}" for t, value in points)]
        case m.Finding(id, name, kind, seconds):
            words = ["FINDING", str(id), spell_name(name), kind, f"{seconds:.3f}"]
        case _:
            raise TypeError(message)
    return [" ".join(filter(None, words))]


_encoded_items: dict[str, tuple[Reading, str]] = {}  # a cache by name, since many consoles get the same reading


def _data_lines(readings: Mapping[str, Reading]) -> Iterator[str]:
    by_time: dict[float, list[str]] = defaultdict(list)
    for name, reading in readings.items():
        if (known := _encoded_items.get(name)) is None or known[0] is not reading:
            known = _encoded_items[name] = reading, f"{spell_name(name)}={spell_reading(reading)}"
        by_time[reading[2]].append(known[1])
    for time, items in by_time.items():
        if len(whole := " ".join(items)) <= DATA_LINE_BYTES:
            yield f"DATA {time:.3f} {whole}"
        else:
            for part in _batches(items, map(len, items), DATA_LINE_BYTES):
                yield f"DATA {time:.3f} {' '.join(part)}"


def name_batches(names: list[str]) -> Iterator[tuple[str, ...]]:
    """Splits the names into groups that each fit in a short line."""
    return _batches(names, (len(spell_name(name)) for name in names), SHORT_LINE_BYTES - 40)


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
    """Returns the number of the copy that a line is for, and the rest. A damaged flag stays, and spoils the line."""
    flag = _FLAG.match(line)
    return (int(flag[1]), line[flag.end() :]) if flag else (m.LIVE, line)


def split_claim(line: str) -> tuple[int, str]:
    """Returns the key of the run that sent a request, or 0, and the rest of the line."""
    flag = _CLAIM.match(line)
    return (int(flag[1]), line[flag.end() :]) if flag else (0, line)


def without_password(line: str) -> str:
    """The line with any password hidden, so that it may be shown or logged."""
    return re.sub(r"(?i)(SIGNIN +\d+ +\S+ +).*", r"\1***", line) if "SIGNIN" in line[:40].upper() else line


def decode(line: str, now: float = 0.0) -> m.Message:
    """The line's message. `now` stands in for a time of `-`, from a peer that has no clock."""
    if not line.isascii():
        raise ProtocolError("the line is not ASCII")
    verb, *words = line.split() or [""]
    id = int(words[0]) if words and words[0].isdigit() and len(words[0]) < 19 else 0
    try:
        return _decode(verb, words, id, now)
    except (ValueError, KeyError):
        raise ProtocolError(f"cannot read the line: {without_password(line)[:60]}", id) from None


def _decode(verb: str, words: list[str], id: int, now: float) -> m.Message:
    match verb, words:
        case "DATA", [time, *items]:
            return m.Data(_read_items(items, read_time(time, now)))
        case "HELLO", ["opconsole", version, *capabilities]:
            return m.Hello(int(version), tuple(capabilities))
        case "BEAT", _:
            return m.Beat(*map(read_number, words[:2]))
        case "LINK", [name, state, *reason]:
            return m.LinkStatus(unquote(name), m.LinkState(state), unquote(" ".join(reason)))
        case "ERROR" | "UNKNOWN", [_, *reason]:
            return m.Reply(id, m.Outcome(verb), unquote(" ".join(reason)))
        case _ if verb in alarm_and_history_lines.VERBS:
            return alarm_and_history_lines.decode(verb, words, id, now)
        case _ if verb in change_lines.VERBS:
            return change_lines.decode(verb, words, id)
        case _ if verb in diagnostic_lines.VERBS:
            return diagnostic_lines.decode(verb, words, id)
        case _ if verb in access.VERBS:
            return access.decode(verb, words, id)
        case _ if verb in training.VERBS:
            return training.decode(verb, words, id)
        case _ if not id:
            raise ValueError(verb)
        case "OK", [_]:
            return m.Reply(id)
        case "OK", [_, value, *rest]:
            return m.Reply(id, reading=read_reading(value, read_time(rest[0], now) if rest else now))
        case "ACCEPT", [_, *capabilities]:
            return m.Accept(id, tuple(capabilities))
        case "GET", [_, name]:
            return m.Get(id, unquote(name))
        case "SUBSCRIBE", [_, period, *names] if read_number(period) >= 0:
            return m.Subscribe(id, float(period), tuple(map(unquote, names)))
        case "UNSUBSCRIBE", [_, *names]:
            return m.Unsubscribe(id, tuple(map(unquote, names)))
    return _decode_simulation(verb, words[1:], id)


def _decode_simulation(verb: str, words: list[str], id: int) -> m.Message:
    match verb, words:
        case "COPY", [source, speed]:
            return m.Copy(id, int(source), read_seconds(speed))
        case "DROP", []:
            return m.Drop(id)
        case "SPEED", [factor]:
            return m.Speed(id, read_seconds(factor))
        case "AWAIT", [seconds]:
            return m.Await(id, read_seconds(seconds))
        case "AWAIT", [seconds, name, operator, value, tolerance] if operator in COMPARISONS:
            test = Test(operator, read_value(value), read_number(tolerance))
            return m.Await(id, read_seconds(seconds), unquote(name), test)
        case "FORGET", [awaited]:
            return m.Forget(id, int(awaited))
        case "TRACK", names:
            return m.Track(id, tuple(map(unquote, names)))
        case "RECALL", []:
            return m.Recall(id)
        case "SERIES", [name, *points]:
            numbers = list(map(read_number, points))
            return m.Series(id, unquote(name), tuple(zip(numbers[::2], numbers[1::2], strict=True)))
        case "FINDING", [name, kind, seconds]:
            return m.Finding(id, unquote(name), kind, read_number(seconds))
    raise ValueError(verb)


def _read_items(items: list[str], time: float) -> dict[str, Reading]:
    # This is the console's hottest path, so a line of plain good numbers is read without a loop in Python.
    line = " ".join(items)
    words = [] if "[" in line else line.replace("=", " ").split()
    if "%" not in line and len(words) == 2 * len(items) == 2 * line.count("="):
        with suppress(ValueError):
            numbers = list(map(float, words[1::2]))
            if math.hypot(*numbers) < LEAST_WHOLE:
                fields = zip(numbers, repeat(Quality.GOOD), repeat(time))
                return dict(zip(words[::2], map(tuple.__new__, repeat(Reading), fields), strict=True))
    return {unquote(name): read_reading(text, time) for name, _, text in (item.partition("=") for item in items)}


class LineSplitter:
    """Cuts a byte stream into lines. A line counts only once its end has come."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[str]:
        *lines, self._rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        if len(self._rest) > MOST_LINE_BYTES or any(len(line) > MOST_LINE_BYTES for line in lines):
            raise ProtocolError(f"a line is longer than the limit of {MOST_LINE_BYTES} bytes")
        return [line.decode("latin-1") for line in lines if line.strip()]


class LineJoiner:
    """Puts a line that was sent in parts together again."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._length = 0

    def feed(self, line: str) -> str | None:
        """Returns the whole line once its last part has come, and None before that."""
        if not line.startswith(("PART ", "LAST ")):
            return line
        self._parts.append(line[5:])
        self._length += len(line)
        if self._length > MOST_JOINED_BYTES:
            raise ProtocolError(f"a line's parts are longer than the limit of {MOST_JOINED_BYTES // 2**20} MB")
        if line[0] == "P":
            return None
        whole, self._parts, self._length = "".join(self._parts), [], 0
        return whole
