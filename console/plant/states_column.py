"""Reads the `states` column: CLOSED|OPEN, or with the device's codes, 1=OFF|2=LOW|0x10=FAULT."""

import re
from itertools import chain

from console.language.faults import InputError
from console.language.parameters import CODE, Type
from console.language.quantities import format_number, parse_number

_CODED = re.compile(rf"({CODE.pattern})\s*=\s*(.*)")
_MISSPELLED = re.compile(
    r"(?i)((?:0x)?[0-9a-f]*[0-9][0-9a-f]*)(?:h|\.0+)?\s*[-:=)]\s*[^\W\d].*|[^\W\d].*?\s*[:=]\s*(\d\w*)"
)
_OFF_NAMES = ("OFF", "STOP", "STOPPED", "CLOSE", "CLOSED", "FALSE")
Codes = tuple[tuple[float, ...], ...]


def read_states(kind: Type, text: str) -> tuple[tuple[str, ...], Codes]:
    """Returns the names of the states, and the codes of each state if the text gives any."""
    parts = [part.strip() for part in text.split("|")] if text else ["OFF", "ON"] if kind is Type.BOOL else []
    if parts and kind not in (Type.BOOL, Type.ENUM):
        raise InputError(f"states belong to the types bool and enum, not {kind.value}")
    states, codes = _with_codes(parts) if any(map(_CODED.fullmatch, parts)) else (tuple(parts), ())
    if (kind is Type.BOOL and len(states) != 2) or (kind is Type.ENUM and len(parts) < 2):
        raise InputError(f"{kind.value} needs {'two' if kind is Type.BOOL else 'its'} states, as in CLOSED|OPEN")
    if not all(states) or len({state.casefold() for state in states}) < len(states):
        raise InputError("states: each needs a name of its own; one name is empty or is given twice")
    return states, codes


def look_like_codes(states: tuple[str, ...]) -> bool:
    """Whether the states look like misspelled codes, as 1:OFF, OFF=1 or 01h=OFF do, that do not count from zero."""
    found = [_MISSPELLED.fullmatch(state) for state in states]
    numbers = [(match[1] or match[2]).lstrip("0") for match in found if match]
    return bool(states) and all(found) and numbers != [str(place).lstrip("0") for place in range(len(states))]


def off_place(states: tuple[str, ...], codes: Codes) -> int:
    """Which state counts as off. With codes that is not always the first, as in 1=ON|2=OFF."""
    by_name = (place for place, state in enumerate(states) if codes and state.upper() in _OFF_NAMES)
    return next(chain(by_name, (place for place, own_codes in enumerate(codes) if 0 in own_codes)), 0)


def _with_codes(parts: list[str]) -> tuple[tuple[str, ...], Codes]:
    """Reads states with codes. A state without a code takes the previous code plus one."""
    named: dict[float, str] = {}
    by_state: dict[str, list[float]] = {}
    code = -1.0
    for part in parts:
        found = _CODED.fullmatch(part)
        code, name = (parse_number(found[1]), found[2]) if found else (code + 1, part)
        if code in named:
            raise InputError(f"states: the code {format_number(code)} is given to both {named[code]} and {name}")
        named[code] = name
        by_state.setdefault(name.casefold(), []).append(code)
    return tuple(named[codes[0]] for codes in by_state.values()), tuple(map(tuple, by_state.values()))
