"""Reads a table with a header row from CSV or xlsx, as spreadsheets really save them."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any

from console.language.faults import InputError, Report
from console.language.quantities import MOSTLY_POINT, decimal_mark_of, may_be_thousands
from console.language.textfile import MOST_BYTES, read_bytes, read_text
from console.language.total_rows import is_total_label
from console.language.whole_numbers import LEAST_WHOLE

MOST_COLUMNS = 16384
MOST_UNPACKED_BYTES = 256 * 2**20
HEADER_WITHIN = 30
MOST_NOTES = 10  # at most this many notes of one kind are reported
SEPARATORS = ",;\t|，；"
_UNSAVED = "\0"  # stands for a formula with no result; no file can hold it

Row = tuple[int, list[str]]
HeaderScore = Callable[[list[str]], int]


@dataclass(frozen=True)
class Limits:
    bytes: int = MOST_BYTES
    rows: int = 200_000
    digits: int = 15  # the digits kept of a workbook's numbers; the rest is rounding error from its formulas


@dataclass(frozen=True)
class Table:
    header: Row
    rows: list[Row]
    typed: set[str] | None  # in a workbook, the cells that are text

    def decimal_mark(self, numbers: Callable[[], Iterable[tuple[int, str]]], name: str, report: Report) -> str:
        """Finds the decimal mark of these (line, cell) pairs. A number that stays ambiguous gets a note."""
        mark, typed = decimal_mark_of(cell for _, cell in numbers()), self.typed
        if mark == "." and typed is not None:
            # What a workbook holds as a number has no mark of its own, so it cannot tell what the text 2,500 means.
            return decimal_mark_of(cell for _, cell in numbers() if cell in typed)
        if mark == MOSTLY_POINT:
            for line, cell in islice((entry for entry in numbers() if may_be_thousands(entry[1])), MOST_NOTES):
                cause = "the table has both decimal points and decimal commas; keep to one"
                report.add(name, line, f"{cell} is read as a fraction, and not as thousands: {cause}", note=True)
        return mark


def read_table(
    path: Path,
    name: str,
    report: Report,
    score: HeaderScore,
    limits: Limits,
    is_total: Callable[[list[str], list[str]], bool],
    encoding: str = "",
) -> Table:
    """Reads the table. `score` rates a row as the header; the best of the first rows wins, if above zero.

    A closing row with a word such as Total is left out if `is_total`, given the header and that row, agrees.
    """
    sheets: Iterable[Iterable[Row]]
    typed: set[str] | None = None
    if path.suffix.lower() == ".xlsx":
        sheets = _sheets(read_bytes(path, limits.bytes), limits, typed := set())
    else:
        sheets = _csv_candidates(read_text(path, name, report, limits.bytes, encoding))
    best: tuple[int, Row, Iterator[Row]] | None = None
    problem = InputError("has no header row")
    for sheet in sheets:
        rows = _non_empty(sheet)
        head: list[Row] = []
        try:
            head.extend(islice(rows, HEADER_WITHIN))
        except InputError as error:
            problem, rows = error, _failing(error)
        for index, row in enumerate(head):
            points = score(row[1])
            if points > (best[0] if best else 0):
                best = (points, row, chain(head[index + 1 :], rows))
    if best is None:
        raise problem
    body = list(islice(best[2], limits.rows + 1))
    if len(body) > limits.rows:
        raise InputError(f"has more than the limit of {limits.rows} rows", body[-1][0])
    for index in reversed(range(len(body))):
        line, cells = body[index]
        label = next(filter(is_total_label, cells), None)
        if label and is_total(best[1][1], [cell.replace(_UNSAVED, "") for cell in cells]):
            report.add(name, line, f"the closing row '{label}' is skipped, as a row of totals", note=True)
            del body[index]
        elif not is_comment(cells):
            break
    for line, cells in (best[1], *body) if typed is not None else ():
        if _UNSAVED in cells:
            raise InputError("a formula has no saved result; open the workbook in a spreadsheet and save it", line)
    return Table(best[1], body, typed)


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "＃")) and not any(cells[1:])


def _failing(error: InputError) -> Iterator[Row]:
    yield from ()
    raise error


def _non_empty(rows: Iterable[Row]) -> Iterator[Row]:
    for line, raw in rows:
        cells = [cell.replace("\u200b", "").strip() for cell in raw]
        if any(cells):
            yield line, cells


def _csv_candidates(text: str) -> Iterator[Iterator[Row]]:
    """The file read once with each separator that it might use."""
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.I)
    for separator in declared[1] if declared else SEPARATORS:
        yield _csv_rows(text, separator)


def _csv_rows(text: str, separator: str) -> Iterator[Row]:
    # Blanks after a closing quote are harmless, but strict mode, which finds unclosed quotes, refuses them.
    text = re.sub(rf'(?<=[^"{re.escape(separator)}\s])" +(?={re.escape(separator)}|$)', '"', text, flags=re.M)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "field limit" in str(error) else "a quote is not closed where its cell ends"
        raise InputError(cause, line) from None


def _sheets(data: bytes, limits: Limits, typed: set[str]) -> list[list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**20} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not read anyway
            results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            pairs = zip(results.worksheets, formulas.worksheets, strict=True)
            return [_sheet_rows(limits, typed, *pair) for pair in pairs]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"is not a readable xlsx workbook ({error}); save it again, or as CSV") from None


def _sheet_rows(limits: Limits, typed: set[str], results: Any, formulas: Any) -> list[Row]:
    def cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # some writers state a wrong size
        return islice(sheet.iter_rows(), limits.rows + HEADER_WITHIN + 1)

    rows = []
    for line, (saved, written) in enumerate(zip(cells(results), cells(formulas), strict=True), 1):
        texts = []
        for result, source in zip(saved[:MOST_COLUMNS], written, strict=False):
            unsaved = result.value is None and result.data_type == "n" and source.data_type == "f"
            texts.append(_UNSAVED if unsaved else _cell_text(result.value, limits.digits))
            if isinstance(result.value, str):
                typed.add(texts[-1].strip())
        rows.append((line, texts))
    return rows


def _cell_text(value: object, digits: int) -> str:
    if isinstance(value, float):
        if LEAST_WHOLE <= abs(value) <= 2**64 and value.is_integer():
            return str(int(Decimal(repr(value))))
        short = f"{value:.15g}"
        # A fourth decimal keeps a true number such as 1.125 from looking like a thousands group.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", short if digits <= 15 or float(short) == value else repr(value))
    return "" if value is None else unicodedata.normalize("NFC", str(value))
