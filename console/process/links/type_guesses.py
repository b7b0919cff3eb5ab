"""Guesses a parameter's type from one value that browsing saw."""

from collections.abc import Iterator
from typing import Any

from console.language.whole_numbers import LEAST_WHOLE
from console.plant.links.device_numbers import NUMBER
from console.plant.links.json_paths import Path

MOST_DEPTH, MOST_ITEMS = 6, 100
MOST_SINGLES = 8  # a longer list of numbers is offered only as an array
_PAIRS = (("OFF", "ON"), ("FALSE", "TRUE"), ("CLOSED", "OPEN"), ("STOPPED", "RUNNING"))


def columns_for(item: Any) -> dict[str, str]:
    if isinstance(item, list):
        return {"type": "array"}
    text = str(item).strip()
    if states := next((pair for pair in _PAIRS if text.upper() in pair), None):
        return {"type": "bool", "states": "|".join(states)}
    if item is None or isinstance(item, float) or NUMBER.fullmatch(text):
        if text.lstrip("+-").isdigit() and LEAST_WHOLE <= abs(float(text)) <= 2**64:
            return {"type": "int"}
        digits = len(text.partition(".")[2]) if item is not None and "e" not in text.lower() else 2
        return {"decimals": str(min(max(digits, 1), 3))}  # a whole number now may have a fraction next time
    return {"type": "text"}


def leaves(document: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Each single value, and each list of numbers."""
    numbers = isinstance(document, list) and _holds_numbers(document)
    if numbers or not isinstance(document, dict | list):
        yield path, document
    if isinstance(document, dict | list) and len(path) < MOST_DEPTH and not (numbers and len(document) > MOST_SINGLES):
        items = list(document.items() if isinstance(document, dict) else enumerate(document))
        for key, item in items[:MOST_ITEMS]:
            yield from leaves(item, (*path, key))


def _holds_numbers(items: list[Any]) -> bool:
    known = [item for item in items if item is not None]
    return len(known) > 1 and all(isinstance(item, int | float) and not isinstance(item, bool) for item in known)
