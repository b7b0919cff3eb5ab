"""Turns a message that browsing heard into addresses."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from console.language.device_text import printable_text
from console.language.faults import InputError, shorten
from console.plant.links import json_paths, mqtt_topics
from console.process.links.link import Offer
from console.process.links.offer_cells import MOST_SINGLES, columns_for, leaves


def offers_in(topic: str, payload: bytes, *, retained: bool) -> Iterator[Offer]:
    try:
        document: Any = mqtt_topics.text_of(payload)
        if any(character < " " and not character.isspace() for character in document):
            raise ValueError("the payload is not text")
        if document[:1] == "{":
            document = mqtt_topics.document_of(document)
        elif document[:1] == "[":
            with suppress(ValueError):  # such as "[INFO] started"
                document = mqtt_topics.document_of(document)
    except ValueError as error:
        yield Offer(topic, {"value": str(error)}, columns=None)
        return
    found = dict(leaves(document))
    if found.keys() >= {("value",), ("quality",)}:  # as a process publishes them
        value, units, name = (
            found["value",],
            printable_text(str(found.get(("units",), ""))),
            topic.replace("/values/", "/"),
        )
        shown, columns = {"value": shorten(f"{_shown(value)} {units}", 60)}, {**columns_for(value), "units": units}
        yield Offer(f"{topic}#value", shown, name.replace("/", "."), columns)
        return
    for path, item in found.items():
        address = f"{topic}#{json_paths.spell(path)}" if path else topic
        usable = not topic.endswith("/set") and _address_reaches(address, topic, document, path)
        shown = {"value": shorten(_shown(item), 60), "retained": "yes" * retained}
        name = printable_text(".".join([*topic.split("/"), *map(str, path)]))
        yield Offer(address, shown, name, columns_for(item) if usable else None)


def _shown(item: Any) -> str:
    if isinstance(item, list):
        return f"array of {len(item)}: {', '.join(map(str, item[:MOST_SINGLES]))}"
    return printable_text(str(item))


def _address_reaches(address: str, topic: str, document: Any, path: json_paths.Path) -> bool:
    """Whether the address, once it is in a parameter list, would read this very item."""
    try:
        parsed = mqtt_topics.parse(" ".join(address.split()))  # as it will stand in a parameter list
        return parsed.name == topic and (not path or json_paths.pick(document, parsed.paths)[1] == path)
    except (InputError, ValueError):
        return False
