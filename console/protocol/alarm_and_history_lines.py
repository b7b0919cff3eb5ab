"""Spells and reads the lines about alarms and history."""

import math
from itertools import chain
from urllib.parse import unquote

from console.language.parameters import LIMITS
from console.language.readings import Value
from console.language.whole_numbers import Whole, read_digits
from console.protocol import messages as m
from console.protocol.words import read_number, read_time, read_value, spell_name, spell_prose, spell_value

_OfAlarms = m.Alarm | m.Event | m.Limit | m.Reset | m.Alarms | m.AlarmCommand
_OfHistory = m.History | m.Samples | m.Outline | m.Events | m.Past | m.Seek
Message = _OfAlarms | _OfHistory
_NEWS = ("ALARM", "EVENT", "LIMITED", "DEFAULTED", "RESET")  # these are sent unasked, and have no id
_ALARM_REQUESTS = ("ALARMS", "ACK", "SHELVE", "SERVICE", "LIMIT")
VERBS = (*_NEWS, *_ALARM_REQUESTS, "HISTORY", "SAMPLES", "OUTLINE", "EVENTS", "PAST", "REPLAY")


def _time(seconds: float) -> str:
    return f"{seconds:.3f}"


def _event(event: m.Event) -> list[str]:
    return [_time(event.time), event.kind, str(event.priority), spell_name(event.name), spell_prose(event.text)]


def encode(message: m.Message) -> list[str]:
    match message:
        case m.Alarm(time, state, priority, name, kind, serial, value, limit, until, text):
            head = ["ALARM", _time(time), state.value, str(priority), spell_name(name), kind, str(serial)]
            return [*head, spell_value(value), spell_value(limit), _time(until), spell_prose(text)]
        case m.Event():
            return ["EVENT", *_event(message)]
        case m.Limit(name, kind, default=True):
            return ["DEFAULTED", spell_name(name), kind]
        case m.Limit(name, kind, value):
            return ["LIMITED", spell_name(name), kind, spell_value(value)]
        case m.Reset():
            return ["RESET"]
        case m.Alarms(id):
            return ["ALARMS", str(id)]
        case m.Acknowledge(id, serials):
            return ["ACK", str(id), *map(str, serials)]
        case m.Shelve(id, name, seconds):
            return ["SHELVE", str(id), spell_name(name), spell_value(seconds)]
        case m.Service(id, name, in_service):
            return ["SERVICE", str(id), spell_name(name), "IN" if in_service else "OUT"]
        case m.SetLimit(id, name, kind, value, default):
            return ["LIMIT", str(id), spell_name(name), kind, "DEFAULT" if default else spell_value(value)]
        case m.History(id, name, start, end, columns):
            return ["HISTORY", str(id), spell_name(name), _time(start), _time(end), str(columns)]
        case m.Samples(id, samples):
            triples = (f"{_time(time)} {spell_value(value)} {quality}" for time, value, quality in samples)
            return ["SAMPLES", str(id), *triples]
        case m.Outline(id, start, points) if any(isinstance(value, Whole) for _, value in points):
            return ["OUTLINE", str(id), _time(start), *(f"{time:.3f} {spell_value(value)}" for time, value in points)]
        case m.Outline(id, start, points):
            return ["OUTLINE", str(id), _time(start), ("%.3f %.15g " * len(points) % (*chain(*points),))[:-1]]
        case m.Events(id, start, end, most, which):
            return ["EVENTS", str(id), _time(start), _time(end), str(most), which]
        case m.Past(id, event):
            return ["PAST", str(id), *_event(event)]
        case m.Seek(id, time):
            return ["REPLAY", str(id), _time(time)]
    raise TypeError(message)


def _optional(text: str) -> Value | None:
    return None if text == "-" else read_value(text)


def _read_event(words: list[str], now: float) -> m.Event:
    time, kind, priority, name, *text = words
    return m.Event(read_time(time, now), kind, int(priority), unquote(name), unquote(" ".join(text)))


def decode(verb: str, words: list[str], id: int, now: float) -> m.Message:
    """Raises ValueError."""
    if verb not in _NEWS and not id:
        raise ValueError(verb)
    match verb, words:
        case "ALARM", [time, state, "1" | "2" | "3" | "4" as priority, name, kind, serial, value, limit, until, *text]:
            head = (read_time(time, now), m.AlarmState(state), int(priority), unquote(name), kind, int(serial))
            return m.Alarm(*head, _optional(value), _optional(limit), read_number(until), unquote(" ".join(text)))
        case "EVENT", _:
            return _read_event(words, now)
        case "LIMITED", [name, kind, value] if kind in LIMITS:
            return m.Limit(unquote(name), kind, None if value == "-" else read_number(value))
        case "DEFAULTED", [name, kind] if kind in LIMITS:
            return m.Limit(unquote(name), kind, None, default=True)
        case "RESET", []:
            return m.Reset()
        case "ALARMS", [_]:
            return m.Alarms(id)
        case "ACK", [_, *serials]:
            return m.Acknowledge(id, tuple(map(int, serials)))
        case "SHELVE", [_, name, seconds]:
            return m.Shelve(id, unquote(name), read_number(seconds))
        case "SERVICE", [_, name, "IN" | "OUT" as way]:
            return m.Service(id, unquote(name), way == "IN")
        case "LIMIT", [_, name, kind, "DEFAULT"] if kind in LIMITS:
            return m.SetLimit(id, unquote(name), kind, None, default=True)
        case "LIMIT", [_, name, kind, value] if kind in LIMITS:
            return m.SetLimit(id, unquote(name), kind, None if value == "-" else read_number(value))
        case "HISTORY", [_, name, start, end, columns] if columns.isdigit():
            return m.History(id, unquote(name), read_number(start), read_number(end), int(columns))
        case "SAMPLES", [_, *rest]:
            triples = zip(rest[::3], rest[1::3], rest[2::3], strict=True)
            return m.Samples(id, tuple((read_number(t), _optional(value), quality) for t, value, quality in triples))
        case "OUTLINE", [_, start, *rest]:
            numbers = list(map(read_digits if max(map(len, rest), default=0) > 15 else float, rest))
            if math.inf in numbers or -math.inf in numbers:
                numbers = [math.nan if math.isinf(number) else number for number in numbers]
            return m.Outline(id, read_number(start), tuple(zip(numbers[::2], numbers[1::2], strict=True)))
        case "EVENTS", [_, start, end, most, which] if most.isdigit():
            return m.Events(id, read_number(start), read_number(end), int(most), which)
        case "PAST", [_, *rest]:
            return m.Past(id, _read_event(rest, now))
        case "REPLAY", [_, time]:
            return m.Seek(id, read_number(time))
    raise ValueError(verb)
