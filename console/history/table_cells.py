"""Turns a sample into a cell of an exported table, and a cell of an imported table into a sample."""

import re

from console.history.samples import BAD, GAP, GOOD, QUALITIES, STALE
from console.language.arrays import Array
from console.language.device_text import printable_text
from console.language.faults import InputError, shorten
from console.language.parameters import Parameter, Type
from console.language.quantities import parse_table_number
from console.language.readings import Value

Cell = float | str
EMPTY_TEXT = '""'  # an empty cell means "no change"
_RESERVED = re.compile(f"'*(STALE|BAD|{EMPTY_TEXT})")  # a text that reads like this is exported after one more '
_NOT_GOOD = {
    "stale": STALE,
    "gap": GAP,
    **dict.fromkeys("bad nan inf -inf +inf infinity -infinity n/a na null none err error - ?".split(), BAD),
}


def read_cell(parameter: Parameter, cell: str, mark: str) -> tuple[Value | None, int]:
    """The value and its quality. `mark` is the table's decimal mark."""
    if parameter.type is Type.TEXT:
        if cell in ("STALE", "BAD"):
            return None, QUALITIES.index(cell)
        if _RESERVED.fullmatch(cell):
            return "" if cell == EMPTY_TEXT else cell[1:], GOOD
        return printable_text(re.sub(r"^'(?=[=+@-])", "", cell)), GOOD
    if (state := parameter.state_number(cell.removeprefix("'"))) is not None:
        return state, GOOD
    if cell.casefold() in _NOT_GOOD or cell.startswith("#"):
        return None, _NOT_GOOD.get(cell.casefold(), BAD)
    if parameter.type is Type.ARRAY:
        return Array.parse(cell), GOOD
    if parameter.states and not cell.lstrip("-")[:1].isdigit():
        raise InputError(f"{shorten(cell)} is not one of {', '.join(parameter.states)}")
    value = parameter.coerce(parse_table_number(cell, mark))
    return value, BAD if value is None else GOOD


def cell_of(parameter: Parameter, value: Value | None, quality: int) -> Cell:
    if quality or value is None:
        return "" if quality >= GAP else QUALITIES[quality or BAD]
    if isinstance(value, Array):
        return value.spelled
    if isinstance(value, str):
        return f"'{value}" if _RESERVED.fullmatch(value) else value or EMPTY_TEXT
    return parameter.format(value) if parameter.states else value
