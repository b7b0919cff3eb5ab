"""Reads what a device says of itself on its `status` topic."""

from typing import Any

from console.language.faults import shorten
from console.plant.links import json_paths, mqtt_topics

OFFLINE = "is offline"
_THERE = "online connected ready up alive running active available ok on yes true 1".split()
_GONE = "offline lost disconnected down dead unavailable off no false 0".split()
_FIELDS = ("state", "status", "online", "connected")  # where it is looked for, if the address names no field


def absence(payload: bytes | bytearray, status: mqtt_topics.Topic, online: str) -> str:
    """What to say of a device that cannot be taken as online, such as "is offline"; or nothing."""
    try:
        item: Any = mqtt_topics.text_of(payload)
        if not item:
            return "has an empty status"
        if status.paths:
            item = json_paths.pick(mqtt_topics.document_of(item), status.paths)[0]
        elif item[0] == "{":
            fields = mqtt_topics.document_of(item)
            found = [_judge(fields[key], online) for key in _FIELDS if key in fields]
            if OFFLINE in found or "" in found:
                return OFFLINE * (OFFLINE in found)
            item = fields[key] if (key := next((key for key in _FIELDS if key in fields), "")) else fields
    except ValueError as error:
        return f"has a status that cannot be read: {error}"
    return _judge(item, online)


def _judge(item: Any, online: str) -> str:
    if isinstance(item, dict | list):
        return "has a status with several fields; name one in the option status, as in TOPIC#state"
    word = "null" if item is None else f"{item:g}" if isinstance(item, float) else str(item).strip().strip('"')
    if word.casefold() in ([each.strip() for each in online.casefold().split("|")] if online else _THERE):
        return ""
    if word.casefold() in _GONE:
        return OFFLINE
    return f"has the status '{shorten(word, 30)}'; if that means online, give the word in the option online"
