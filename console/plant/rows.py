"""Reads a plant's table into rows of named cells."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from console.language.faults import InputError, Report, shorten, unknown
from console.language.quantities import decimal_mark_of
from console.language.table import Limits, Row, read_table

_OWN_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks")


class Cells(dict[str, str]):
    """The cells of one row that are not empty, by column."""

    def read(self, column: str, read: Callable[[str], Any], default: Any = None) -> Any:
        try:
            return read(self[column]) if column in self else default
        except InputError as error:
            raise InputError(f"{column}: {error}") from None


def _column(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.casefold())


def named_rows(
    path: Path, file: str, known: Sequence[str], required: Sequence[str], numeric: Collection[str], report: Report
) -> tuple[list[tuple[int, Cells]], str]:
    """Each row with its line, and the decimal mark that the `numeric` columns show."""

    def score(cells: list[str]) -> int:
        named = {_column(cell) for cell in cells}.intersection(known)
        return len(named) + 100 * len(named.intersection(required))

    try:
        table = read_table(path, file, report, score, Limits())
    except InputError as error:
        least = f"{', '.join(required[:-1])} and {required[-1]}"
        hint = f"; it must name the columns, at least {least}" if "header" in str(error) else ""
        raise InputError(f"{error}{hint}", error.line) from None
    columns = _read_header(table.header, file, known, report)
    for column in (column for column in required if column not in columns):
        raise InputError(f"the header needs a column called {column}", table.header[0])
    rows = []
    for line, cells in table.rows:
        with report.at(file, line):
            if list(map(_column, cells)) != columns and not (cells[0].startswith("#") and not any(cells[1:])):
                rows.append((line, _named_cells(columns, cells, known)))
    return rows, decimal_mark_of(row[column] for _, row in rows for column in numeric if column in row)


def _read_header(header: Row, file: str, known: Sequence[str], report: Report) -> list[str]:
    line, columns = header[0], [_column(cell) for cell in header[1]]
    for index, column in enumerate(columns):
        if column in known and column in columns[:index]:
            report.add(file, line, f"the column {column} is given twice")
        elif column in _OWN_COLUMNS:
            report.add(file, line, f"the column {header[1][index]} is not read", note=True)
        elif column and column not in known and not column.startswith("#"):
            error = str(unknown("column", header[1][index], known))
            report.add(
                file, line, error if "?" in error else f"{error}; to keep it for yourself, start its name with #"
            )
    return columns


def _named_cells(columns: list[str], cells: list[str], known: Sequence[str]) -> Cells:
    row = Cells()
    for column, cell in zip_longest(columns, cells, fillvalue=""):
        if cell and not column:
            raise InputError(f"'{shorten(cell, 30)}' stands under no column; quote a cell that holds the separator")
        if cell and column in known:
            row[column] = " ".join(cell.split())
    return row
