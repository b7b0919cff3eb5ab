"""Reads a plant's table into rows of named cells."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

from console.language.faults import InputError, Report, shorten, unknown
from console.language.full_width import narrow
from console.language.table import Limits, Row, is_comment, read_table
from console.language.tokens import Token, substitute, variables_in
from console.language.total_rows import is_figure, is_total_label

_OWN_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks")
_PROSE = ("description", "advice", "initial")  # an ideographic space in these is part of the text


class Cells(dict[str, str]):
    """The cells of one row that are not empty, by column."""

    def read(self, column: str, read: Callable[[str], Any], default: Any = None) -> Any:
        try:
            return read(self[column]) if column in self else default
        except InputError as error:
            raise InputError(f"{column}: {error}") from None


def _column(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", narrow(cell).casefold())


def named_rows(
    path: Path,
    file: str,
    known: Sequence[str],
    required: Sequence[str],
    numeric: Collection[str],
    report: Report,
    encoding: str = "",
    names: Collection[str] = (),
) -> tuple[list[tuple[int, Cells]], str]:
    """Each row with its line, and the decimal mark that the `numeric` columns show.

    A row is never one of totals if its second required cell is among the `names`, even one that is a figure.
    """
    known = (*known, "for")

    def score(cells: list[str]) -> int:
        named = {_column(cell) for cell in cells}.intersection(known)
        return len(named) + 100 * len(named.intersection(required))

    def is_total(header: list[str], cells: list[str]) -> bool:
        row = dict(zip(map(_column, header), cells, strict=False))
        meant = any(row.get(column, "").casefold() in names for column in required[1:2])
        words = [cell for cell in cells if not is_figure(cell)]
        return not meant and len(words) == 1 and is_total_label(words[0])

    try:
        table = read_table(path, file, report, score, Limits(), is_total, encoding)
    except InputError as error:
        least = f"{', '.join(required[:-1])} and {required[-1]}"
        hint = f"; it must name the columns, at least {least}" if "header" in str(error) else ""
        raise InputError(f"{error}{hint}", error.line) from None
    columns = _read_header(table.header, file, known, report)
    if missing := [column for column in required if column not in columns]:
        raise InputError(f"the header needs a column called {missing[0]}", table.header[0])
    rows: list[tuple[int, Cells]] = []
    for line, cells in table.rows:
        with report.at(file, line):
            if list(map(_column, cells)) != columns and not is_comment(cells):
                row = _named_cells(columns, cells, known)
                expanded = _repeated(row, Limits().rows - len(rows)) if "for" in row else [row]
                rows += [(line, copy) for copy in expanded]
    return rows, table.decimal_mark(
        lambda: ((line, cell) for line, row in rows for cell in _numbers(row, numeric)), file, report
    )


def _numbers(row: Cells, numeric: Collection[str]) -> Iterator[str]:
    """The numeric cells of a row. An initial text such as 1.2, or an array 1,2, says nothing of the decimal mark."""
    has_number = narrow(row.get("type", "")).casefold() not in ("text", "array") and "states" not in row
    return (row[column] for column in numeric if column in row and (has_number or column != "initial"))


def _values(text: str, room: int) -> list[str]:
    if not (found := re.fullmatch(r"([0-9]{1,9})\.\.([0-9]{1,9})", narrow(text))):
        if ".." in text or not all(text.split("|")):
            raise InputError(f"for: cannot read {shorten(text)}; write such as 01..30 or A|B")
        return text.split("|")
    if int(found[2]) < int(found[1]):
        raise InputError(f"for: {text} runs backwards")
    return [str(number).zfill(len(found[1])) for number in range(int(found[1]), int(found[2]) + 1)[: room + 1]]


def _repeated(row: Cells, room: int) -> list[Cells]:
    """A row with `for` stands for one row for each combination of its values, which fill its $(key) places."""
    choices: dict[str, list[str]] = {}
    for pair in re.sub(r" ?([=|]) ?", r"\1", row.pop("for").replace("＝", "=").replace("｜", "|")).split():
        key, sign, text = pair.partition("=")
        key = narrow(key)
        if not (key and sign) or key.casefold() in choices:
            raise InputError("for: write such as sector=01..30 line=A|B, with each key once")
        choices[key.casefold()] = _values(text, room)
        if math.prod(map(len, choices.values())) > room:
            raise InputError(f"for: the table grows past the limit of {Limits().rows} rows")
    places = {column: re.sub(r"[$＄][(（]\w+[)）]", lambda at: narrow(at[0]), cell) for column, cell in row.items()}
    templates = {column: Token(cell) for column, cell in places.items() if "$(" in cell}
    for key in variables_in(templates.values()):
        if key not in choices:
            raise unknown("key", key, choices)
    filled = (
        substitute(templates.values(), dict(zip(choices, values, strict=True))) for values in product(*choices.values())
    )
    return [
        Cells(row, **{column: cell.text for column, cell in zip(templates, cells, strict=True)}) for cells in filled
    ]


def _read_header(header: Row, file: str, known: Sequence[str], report: Report) -> list[str]:
    line, columns = header[0], [_column(cell) for cell in header[1]]
    for index, column in enumerate(columns):
        if column in known and column in columns[:index]:
            report.add(file, line, f"the column {column} is given twice")
        elif column in _OWN_COLUMNS:
            report.add(file, line, f"the column {header[1][index]} is not read", note=True)
        elif column and column not in known and not column.startswith("#"):
            error = str(unknown("column", header[1][index], known))
            way_out = "" if "?" in error else "; to keep it for yourself, start its name with #"
            report.add(file, line, error + way_out)
    return columns


def _named_cells(columns: list[str], cells: list[str], known: Sequence[str]) -> Cells:
    row = Cells()
    for column, cell in zip_longest(columns, cells, fillvalue=""):
        if cell and not column:
            raise InputError(f"'{shorten(cell, 30)}' stands under no column; quote a cell that holds the separator")
        if cell and column in known:
            row[column] = re.sub(r"[^\S\u3000]+", " ", cell) if column in _PROSE else " ".join(cell.split())
    return row
