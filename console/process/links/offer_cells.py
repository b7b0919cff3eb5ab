"""Helps the links to describe what browsing finds: a guess at the type, the states, and a short form of an array."""

from collections.abc import Iterator, Mapping
from typing import Any

from console.language.whole_numbers import LEAST_WHOLE
from console.plant.links.device_numbers import NUMBER
from console.plant.links.json_paths import Path

WRITE_ONLY = "it takes writes and cannot be read: access = w"
FIRST_NUMBERS = 4  # that are shown of an array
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
        return {"decimals": str(min(max(digits, 1), 3))}  # at least 1: the next value may have a fraction
    return {"type": "text"}


def leaves(document: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Yields each single value and each list of numbers in a JSON document, with its path."""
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


def array_text(numbers: Any) -> str:
    first = [f"{number:.6g}" for number in numbers[:FIRST_NUMBERS].tolist()]
    return f"[{', '.join([*first, *['…'] * (len(numbers) > FIRST_NUMBERS)])}] ({len(numbers)})"


def states_cell(names: Mapping[int, str]) -> str:
    """The `states` cell for a device's names by number; empty if they make no list of states.

    The codes are left out only if the numbers count from zero and no name contains `=`.
    """
    named = {code: " ".join(name.replace("|", "/").split()) for code, name in names.items() if name.strip()}
    different = len({name.casefold() for name in named.values()})
    if different < 2:
        return ""
    if list(named) == list(range(different)) and not any("=" in name for name in named.values()):
        return "|".join(named.values())
    return "|".join(f"{code}={name}" for code, name in named.items())
