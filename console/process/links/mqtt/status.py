"""Reads what a device says of itself on its `status` topic."""

from typing import Any

from console.language.faults import shorten
from console.plant.links import json_paths, mqtt_topics

OFFLINE = "is offline"
_ONLINE_WORDS = "online connected ready up alive running active available ok on yes true 1".split()
_OFFLINE_WORDS = "offline lost disconnected down dead unavailable off no false 0".split()
_FIELDS = ("state", "status", "online", "connected")  # where the status is looked for, if the option names no field


def absence(payload: bytes | bytearray, status: mqtt_topics.Topic, online: str) -> str:
    """Says why the device does not count as online, such as "is offline". Returns "" if it is online."""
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
    if word.casefold() in ([known.strip() for known in online.casefold().split("|")] if online else _ONLINE_WORDS):
        return ""
    if word.casefold() in _OFFLINE_WORDS:
        return OFFLINE
    return f"has the status '{shorten(word, 30)}'; if that means online, give the word in the option online"
