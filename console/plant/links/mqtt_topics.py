"""MQTT addresses: a topic, then #field.path for JSON. Reading a payload, and making one."""

import json
import re
from typing import Any, NamedTuple

from console.language.device_text import printable_text
from console.language.faults import InputError, shorten
from console.language.parameters import Parameter, Type, has_controls
from console.plant.links import json_paths
from console.plant.links.device_numbers import HEX, NUMBER, number_of, numbers_in, read_decimal, spell_raw, to_send
from console.plant.links.json_paths import Path

MOST_PAYLOAD = 2**20
MOST_ADDRESS_BYTES = 65535  # of a topic, by the standard
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
# Python refuses a whole number of thousands of digits, which would spoil the payload's other fields.
_DECODER = json.JSONDecoder(
    parse_float=read_decimal, parse_int=lambda text: int(text) if len(text) < 40 else float(text), strict=False
)


class Topic(NamedTuple):
    name: str
    paths: tuple[Path, ...] = ()  # the possible meanings of the #field; the payload decides between them

    @property
    def path(self) -> Path:
        return self.paths[-1] if self.paths else ()


def parse(text: str) -> Topic:
    name, mark, field = text.partition("#")
    fits = name and "+" not in name and not has_controls(name) and len(name.encode()) <= MOST_ADDRESS_BYTES
    paths = json_paths.possible_paths(field)
    if not fits or (mark and not paths):
        raise InputError(
            f"cannot read the topic '{shorten(text)}'; write such as tank/state#level, meter#power[0].value "
            'or air#"pm2.5", with no wildcard'
        )
    return Topic(name, paths)


def command_topic(parameter: Parameter) -> Topic:
    """The topic for writes. A write-only parameter has no state topic, so its address is its command topic."""
    topic = parse(parameter.write_address)
    return topic if parameter.write or not parameter.readable else topic._replace(name=f"{topic.name}/set")


def check(parameter: Parameter) -> None:
    for address in parameter.addresses:
        parse(address)


def text_of(payload: bytes | bytearray) -> str:
    """Decodes a payload. Raises ValueError with the cause, as `document_of` and `value_of` do."""
    if len(payload) > MOST_PAYLOAD:
        raise ValueError("the payload is larger than the limit of 1 MB")
    if payload[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return payload.decode("utf-16", "replace").strip("\0 \t\r\n")
    text = payload.decode("utf-8", "surrogateescape").removeprefix("\ufeff").strip("\0 \t\r\n")
    return text if text.isascii() else _NOT_UTF8.sub(lambda found: printable_text(found[0]), text)


def document_of(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError):
        raise ValueError(f"the payload is not JSON: {shorten(text, 30)}") from None


def value_of(item: Any, parameter: Parameter) -> float | str | list[float]:
    """The raw value in a whole payload's text, or in one field."""
    if item is None:
        raise ValueError("it is null")
    if isinstance(item, dict):
        raise ValueError(f"it has fields; name one in the address, such as {_some_key(item)}")
    if parameter.type is Type.ARRAY:
        return numbers_in(document_of(item) if isinstance(item, str) and item[:1] == "[" else item)
    if isinstance(item, list):
        raise ValueError("it is a list; give the parameter type = array, or end its address with such as [0]")
    if isinstance(item, bool) and parameter.states:
        return parameter.bit_values[item]
    if isinstance(item, str):
        if parameter.type is Type.TEXT:
            return item
        if (state := parameter.state_number(item.strip().strip('"'))) is not None:
            return state
    if (number := number_of(item)) is not None:
        return number
    hints = {"{": "; name one of its fields after a #", "[": "; a list needs type = array, or such as #[0]"}
    kind = "a state" if parameter.states else "a number"
    raise ValueError(f"'{shorten(item, 30)}' is not {kind}{hints.get(item[:1], '')}")


def _some_key(fields: dict[str, Any]) -> str:
    return shorten(json_paths.spell((next(iter(fields), "value"),)), 30)


def payload_for(parameter: Parameter, raw: float | str, like: Any, read_path: Path = ()) -> str:
    """The payload for a write, in the style of `like`, which was last read at `read_path`. May raise ValueError."""
    item = raw if isinstance(raw, str) else _item_for(parameter, raw, like)
    if not (paths := command_topic(parameter).paths):
        return item if isinstance(item, str) else json.dumps(item) if isinstance(item, bool) else spell_raw(item)
    literal = bool(read_path) and parse(parameter.address).path != read_path  # its keys hold brackets or quotes
    return json.dumps(json_paths.wrap(item, paths[0 if literal else -1]))


def _item_for(parameter: Parameter, raw: float, like: Any) -> Any:
    number, word = to_send(raw, parameter), like.strip() if isinstance(like, str) else ""
    if not parameter.states:  # a device that quotes its numbers may not be able to read a long one otherwise
        return str(number) if word and isinstance(number, int) and abs(number) >= 2**53 else number
    truth = raw != parameter.bit_values[0]
    if isinstance(like, bool):
        if raw not in parameter.bit_values:
            raise ValueError(f"the device gives true or false, and {parameter.format(raw)} is neither")
        return truth
    if parameter.state_number(word) is None and HEX.fullmatch(word) and raw >= 0:
        return f"{word[:2]}{int(raw):0{len(word) - 2}{'X' if word[2:].isupper() else 'x'}}"
    if NUMBER.fullmatch(word):
        return str(number) if parameter.codes else number
    if isinstance(like, int | float) or (like is None and parameter.codes):
        return number
    name = str(truth) if word.casefold() in ("true", "false") and parameter.type is Type.BOOL else parameter.format(raw)
    return name.lower() if word.islower() else name.upper() if word.isupper() else name
