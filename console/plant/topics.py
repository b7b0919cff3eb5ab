"""MQTT addresses: a topic, then #field.path for JSON. Reading a payload, and making one."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

from console.language.faults import InputError, shorten
from console.language.parameters import Parameter, Type, Value, has_controls
from console.language.quantities import format_number

MOST_PAYLOAD = 2**20
NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


class Topic(NamedTuple):
    name: str
    path: tuple[str, ...] = ()


def parse(text: str) -> Topic:
    name, mark, path = text.partition("#")
    if not name or "+" in name or has_controls(name) or (mark and not all(path.split("."))):
        raise InputError(f"cannot read the topic '{shorten(text)}'; write such as tank/state#level, with no wildcard")
    return Topic(name, tuple(path.split(".")) if mark else ())


def command_topic(parameter: Parameter) -> Topic:
    state = parse(parameter.address)
    return parse(parameter.write) if parameter.write else Topic(f"{state.name}/set", state.path)


def check(parameter: Parameter) -> None:
    command_topic(parameter)


def text_of(payload: bytes | bytearray) -> str:
    """Raises ValueError with the cause, as `pick` does."""
    if len(payload) > MOST_PAYLOAD:
        raise ValueError("the payload is larger than the limit of 1 MB")
    try:
        return payload.decode("utf-8-sig").strip("\0 \t\r\n")
    except UnicodeError:
        raise ValueError("the payload is not text") from None


def document_of(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError(f"the payload is not JSON: {shorten(text, 30)}") from None


def pick(document: Any, path: tuple[str, ...]) -> Any:
    try:
        for key in path:
            document = document[int(key)] if isinstance(document, list) else document[key]
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"the payload has no field {'.'.join(path)}") from None
    return document


def value_of(item: Any, parameter: Parameter) -> Value:
    if isinstance(item, str):
        if parameter.type is Type.TEXT:
            return item
        word = item.strip().strip('"')
        if (state := parameter.state_number(word)) is not None:
            return state
        item = float(word) if NUMBER.fullmatch(word) else item
    if isinstance(item, int | float):
        with suppress(OverflowError):
            return float(item)
    raise ValueError(f"'{shorten(str(item), 30)}' is not {'a state' if parameter.states else 'a number'}")


def payload_for(parameter: Parameter, raw: Value, like: Any) -> str:
    """A state is spelled as the device last spelled one, `like`: as a word, a number or a truth value."""
    item: Any = raw
    if isinstance(raw, float):
        item = int(raw) if raw % 1 == 0 and abs(raw) < 1e15 else raw
        word = like.strip() if isinstance(like, str) else ""
        if parameter.states and isinstance(like, bool):
            item = bool(raw)
        elif parameter.states and not (isinstance(like, int | float) or NUMBER.fullmatch(word)):
            truth = word.casefold() in ("true", "false") and parameter.type is Type.BOOL
            item = str(bool(raw)) if truth else parameter.format(raw)
            item = item.lower() if word.islower() else item.upper() if word.isupper() else item
    path = command_topic(parameter).path
    if not path:
        return (
            format_number(item)
            if isinstance(item, float)
            else str(item).lower()
            if isinstance(item, bool)
            else str(item)
        )
    for key in reversed(path):
        item = {key: item}
    return json.dumps(item)
