"""The words in which browsing offers arrays, states and things that only take writes."""

from collections.abc import Mapping
from typing import Any

WRITE_ONLY = "it takes writes and cannot be read: access = w"
FIRST_NUMBERS = 4


def array_text(numbers: Any) -> str:
    first = [f"{number:.6g}" for number in numbers[:FIRST_NUMBERS].tolist()]
    return f"[{', '.join([*first, *['…'] * (len(numbers) > FIRST_NUMBERS)])}] ({len(numbers)})"


def states_cell(names: Mapping[int, str]) -> str:
    """The `states` cell for a device's names by number; empty if they make no list of states.

    It has codes unless the numbers count from zero, and no name could be taken for a code.
    """
    named = {code: " ".join(name.replace("|", "/").split()) for code, name in names.items() if name.strip()}
    different = len({name.casefold() for name in named.values()})
    if different < 2:
        return ""
    if list(named) == list(range(different)) and not any("=" in name for name in named.values()):
        return "|".join(named.values())
    return "|".join(f"{code}={name}" for code, name in named.items())
