"""Guesses a parameter's type from one value that browsing saw."""

from collections.abc import Iterator
from typing import Any

from console.plant.topics import NUMBER

MOST_DEPTH, MOST_ITEMS = 6, 100
_PAIRS = (("OFF", "ON"), ("FALSE", "TRUE"), ("CLOSED", "OPEN"), ("STOPPED", "RUNNING"))


def columns_for(item: Any) -> dict[str, str]:
    text = str(item).strip()
    if states := next((pair for pair in _PAIRS if text.upper() in pair), None):
        return {"type": "bool", "states": "|".join(states)}
    if item is None or NUMBER.fullmatch(text):
        digits = len(text.partition(".")[2]) if item is not None and "e" not in text.lower() else 2
        return {"decimals": str(min(max(digits, 1), 3))}  # a whole number now may have a fraction next time
    return {"type": "text"}


def leaves(document: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(document, dict | list):
        yield path, document
    elif len(path) < MOST_DEPTH:
        items = list(document.items() if isinstance(document, dict) else enumerate(document))
        for key, item in items[:MOST_ITEMS]:
            yield from leaves(item, (*path, str(key)))
