"""Imports a table into history, and exports history as one: a time column, and one column for each parameter."""

import csv
import heapq
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np

from console.history.import_merge import merge
from console.history.samples import END, GAP, Sample, SampleStore
from console.history.table_cells import EMPTY_TEXT, Cell, cell_of, read_cell
from console.history.table_times import date_order, in_ascii, parse_moment, zone_in
from console.language.faults import InputError, Report, suggestion
from console.language.full_width import Spellings, narrow
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type
from console.language.readings import Value
from console.language.table import Limits, Row, read_table
from console.language.times import stamp
from console.language.total_rows import is_total_label
from console.language.whole_numbers import Whole
from console.procedures.records import spreadsheet_safe

LIMITS = Limits(bytes=256 * 2**20, rows=2_000_000, digits=17)
MOST_UNIT_ROWS = 3  # under the header
FURTHEST_AHEAD = 5 * 366 * 86400
MOST_SHEET_ROWS, MOST_CELL_LENGTH = 1_048_575, 32_767
EXPORT_STRETCH = 3_600_000  # how much history is read at once
Progress = Callable[[str, float], None]  # gets the name of the present step, and the fraction that is done
_TIME_HEADINGS = re.compile(
    r"(date|datum|time|zeit|timestamp|datetime|utc|t|ts|stamp|local|日[期付時]|时间|時[間刻]|дата|время)+(\(.*\))?"
)


@dataclass
class _Column:
    parameter: Parameter
    index: int
    times: "array[int]" = field(default_factory=lambda: array("q"))
    values: list[Value | None] = field(default_factory=list)
    qualities: "array[int]" = field(default_factory=lambda: array("B"))

    def add(self, time: int, value: Value | None, quality: int) -> None:
        self.times.append(time)
        self.values.append(value)
        self.qualities.append(quality)

    @cached_property
    def _states(self) -> Spellings:
        return Spellings(self.parameter.states)

    def narrowed(self, cell: str) -> str:
        if self.parameter.states:
            return self._states.find(cell) or self._states.read(cell.removeprefix("'"))
        return cell if self.parameter.type is Type.TEXT else narrow(cell)

    @property
    def samples(self) -> list[Sample]:
        return list(zip(self.times, self.values, self.qualities, strict=True))


@dataclass(frozen=True)
class Imported:
    rows: int
    names: list[str]
    skipped: list[str]
    first: float
    last: float
    yielded: int  # how many values were left out, because the process had recorded that time itself


def _parameter_of(heading: str, parameters: Parameters, spellings: Spellings) -> Parameter | None:
    """The parameter that a heading names. The heading may end in units, in brackets."""
    heading = heading.removeprefix("'")
    names = [heading, re.sub(r"\s*[(\[（［][^()]*[)\]）］]$", "", heading)]
    names += [] if _is_time(heading) else map(spellings.read, names[:])
    return next(filter(None, (parameters.get(parameters.present_name(name)) for name in names)), None)


def _is_time(heading: str) -> bool:
    bare = re.sub(r"[\s_/-]|,.*|(?<=.)(utc|gmt)[+-].*", "", narrow(heading).casefold())
    return bool(_TIME_HEADINGS.fullmatch(bare))


def import_table(
    path: Path,
    parameters: Parameters,
    store: SampleStore,
    order: str | None,
    progress: Progress,
    report: Report | None = None,
    encoding: str = "",
) -> Imported:
    """Imports all of the table or nothing. The caller commits. `encoding` is the one that the plant's settings name."""
    report = report or Report()
    spellings = Spellings([*parameters.renamed, *parameters.by_name])

    def named_in(headings: list[str]) -> dict[int, Parameter]:
        found = (_parameter_of(heading, parameters, spellings) for heading in headings)
        return {index: parameter for index, parameter in enumerate(found) if parameter}

    def time_columns_in(headings: list[str]) -> list[int]:
        named = named_in(headings)
        return [index for index, heading in enumerate(headings) if _is_time(heading) and index not in named] or [0]

    def score(cells: list[str]) -> int:
        return 2 * len(named_in(cells)) + any(map(_is_time, cells)) if len(cells) > 1 else 0

    def is_total(headings: list[str], cells: list[str]) -> bool:
        """A row with a time is data, whatever its text says."""
        times = [cell for index in time_columns_in(headings) for cell in cells[index : index + 1] if cell]
        return all(is_total_label(cell) or not re.search(r"\d", cell) for cell in times)

    progress("Reading", 0.0)
    try:
        table = read_table(path, str(path), report, score, LIMITS, is_total, encoding)
    except InputError as error:
        hint = "; it must name a time column and parameters" if "header" in str(error) else ""
        raise InputError(f"{error}{hint}", error.line) from None
    line, headings = table.header
    named, time_columns = named_in(headings), time_columns_in(headings)
    columns = [_Column(parameter, index) for index, parameter in named.items() if index not in time_columns]
    if not columns or len({column.parameter.name for column in columns}) < len(columns):
        fault = "two columns name one parameter" if columns else "no column names a parameter of this plant"
        raise InputError(fault, line)
    rows = [(n, cells + [""] * (len(headings) - len(cells))) for n, cells in table.rows if cells != headings]
    for _ in range(min(MOST_UNIT_ROWS, len(rows) - 1)):
        if not any(re.search(r"\d{2}", rows[0][1][index]) for index in time_columns):
            del rows[0]
    if not rows:
        raise InputError("has no rows under its header", line)
    times = _read_times(rows, time_columns, order, zone_in(narrow(" ".join(headings[index] for index in time_columns))))
    if rows[1:] and 0 < len("".join(rows[-1][1])) < len(rows[-2][1][time_columns[0]]) - 2:
        raise InputError("the last row is cut off", rows[-1][0])
    numeric = [column.index for column in columns if column.parameter.numeric]
    mark = table.decimal_mark(lambda: ((n, cells[index]) for n, cells in rows for index in numeric), str(path), report)
    _read_values(rows, len(headings), times, columns, mark, progress)
    last = max(times)
    # The last row is valid for the usual time between two rows. After that, the import ends.
    ends = last + max(int(np.median(np.abs(np.diff(times)))) if len(times) > 1 else 1000, 1)
    yielded = 0
    for done, column in enumerate(columns):
        progress("Storing", done / len(columns))
        yielded += merge(store, column.parameter, column.samples, ends) if column.times else 0
    others = (h for index, h in enumerate(headings) if h and index not in named and index not in time_columns)
    skipped = [heading + suggestion(heading, parameters.by_name) for heading in others]
    names = [column.parameter.name for column in columns]
    return Imported(len(rows), names, skipped, min(times) / 1000, last / 1000, yielded)


def _read_times(rows: Sequence[Row], time_columns: list[int], order: str | None, zone: tzinfo | None) -> list[int]:
    def text(cells: list[str]) -> str:
        """A date and a time of day may stand in two columns."""
        parts = [in_ascii(cells[index]) for index in time_columns]
        of_day = [part for part in parts if re.match(r"\d?\d:\d\d", part)]
        whole = next((part for part in parts if part not in of_day), "")
        return f"{whole.removesuffix(' 00:00:00')} {of_day[0]}".strip() if of_day else whole

    cells, latest = [(line, text(row)) for line, row in rows], datetime.now().timestamp() + FURTHEST_AHEAD
    order, times, previous = order or date_order(cells), [], 0.0
    for line, cell in cells:
        try:
            previous = parse_moment(cell, order, previous, zone)
            if previous > latest:
                raise InputError(f"{cell} lies years ahead")
        except InputError as error:
            raise InputError(str(error), line) from None
        times.append(round(previous * 1000))
    return times


def _read_values(
    rows: Sequence[Row], width: int, times: list[int], columns: list[_Column], mark: str, progress: Progress
) -> None:
    for done, ((line, cells), time) in enumerate(zip(rows, times, strict=True)):
        if done % 2000 == 0:
            progress("Checking", done / len(rows))
        if any(cells[width:]):
            raise InputError("the row has more cells than the header; is its decimal comma also its separator?", line)
        filled = [column for column in columns if cells[column.index]]
        for column in filled:
            try:
                column.add(time, *read_cell(column.parameter, column.narrowed(cells[column.index]), mark))
            except InputError as error:
                raise InputError(f"{column.parameter.name}: {error}", line) from None
        for column in () if filled else columns:  # a time with no values is a gap
            column.add(time, None, GAP)


def exported_rows(
    parameters: Sequence[Parameter], store: SampleStore, start: int, end: int, progress: Progress
) -> Iterator[list[Cell]]:
    """One row for each moment at which anything changed, with every value then in force."""
    present: list[Cell] = [""] * len(parameters)

    def changes(index: int, first: int, last: int) -> Iterator[tuple[int, int, Sample]]:
        parameter = parameters[index]
        samples = store.of(parameter, first - 1, last)
        return ((max(s[0], start), index, s) for s in samples if s[0] >= first or (first == start and s[2] < GAP))

    first = start
    ending: list[list[Cell]] = []  # the end of an import is a row only if another follows it
    while first <= end:
        progress("Writing", (first - start) / max(end - start, 1))
        last, count = min(first + EXPORT_STRETCH - 1, end), 0
        merged = heapq.merge(*(changes(index, first, last) for index in range(len(parameters))), key=lambda c: c[0])
        for time, together in groupby(merged, key=lambda change: change[0]):
            yield from ending
            qualities: dict[int, int] = {}
            for _, index, (_, value, quality) in together:
                if index in qualities:  # two values of one moment
                    yield [stamp(time / 1000), *present]
                    qualities = {}
                cell, qualities[index] = cell_of(parameters[index], value, quality), quality
                present[index] = "" if cell == EMPTY_TEXT and not present[index] else cell  # no text has to be ended
            count, ending = count + 1, [[stamp(time / 1000), *present]]
            if set(qualities.values()) != {END}:
                yield ending.pop()
        first = last + 1 if count else max(store.next_after(last), last + 1)


def write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> int:
    """Writes CSV or xlsx, and returns the number of rows. Text that begins like a formula stays text."""
    count, temporary = 0, path.with_name(f".{path.name}.part")
    try:
        if path.suffix.lower() == ".xlsx":
            count = _write_workbook(temporary, headings, rows)
        else:
            with temporary.open("w", encoding="utf-8-sig", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(map(spreadsheet_safe, headings))
                for row in rows:
                    writer.writerow(spreadsheet_safe(cell) if isinstance(cell, str) else _number(cell) for cell in row)
                    count += 1
        temporary.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)
    return count


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _write_workbook(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> int:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, count = openpyxl.Workbook(write_only=True), 0
    sheet = book.create_sheet("History")

    def cell(value: Cell) -> object:
        value = repr(value) if isinstance(value, Whole) else value  # a sheet's numbers have 15 digits
        if isinstance(value, str) and len(value) > MOST_CELL_LENGTH:
            raise InputError("an array is too long for a cell of a sheet; export as CSV")
        if isinstance(value, float) and float(f"{value:.16g}") != value:  # openpyxl would drop the 17th digit
            written = WriteOnlyCell(sheet, repr(value))
            written.data_type = "n"
            return written
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        written = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
        written.data_type = "s"
        return written

    sheet.append(list(map(cell, headings)))
    try:
        for count, row in enumerate(rows, 1):
            if count > MOST_SHEET_ROWS:
                way_out = "export as CSV, or narrow it with --from and --to"
                raise InputError(f"there are more rows than a sheet holds; {way_out}")
            sheet.append(list(map(cell, row)))
    except InputError:
        sheet.close()
        raise
    book.save(path)
    return count
