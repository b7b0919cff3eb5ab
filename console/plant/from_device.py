"""Makes the files of a read-only plant from what a device offers."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from typing import Any

from console.language.tokens import quote
from console.plant.links.device_numbers import NUMBER
from console.plant.parameter_list import COLUMNS, MOST_NAME_LENGTH

MOST_PARAMETERS = 600
ACROSS, WIDTH, HEIGHT, GAP = 5, 1576, 864, 16
TILE = 122
LEAST_FIXED = 1e-5  # a smaller number is shown with a power of ten
MOST_TRENDED = 15  # a page with more has no room for trends


def files_for(title: str, link: Mapping[str, Any], found: Sequence[tuple[str, Mapping[str, str]]]) -> dict[str, str]:
    """Returns each file's text by name. `found` holds each item's name and cells. Every parameter is read-only."""
    rows = [{**cells, "name": name, "link": "device"} for name, (_, cells) in zip(_names(found), found, strict=True)]
    rows = [
        {key: cell if key == "address" else " ".join(cell.split()) for key, cell in row.items() if key != "access"}
        for row in rows
    ]
    table = io.StringIO()
    columns = [column for column in ("name", "link", "address", *COLUMNS) if any(row.get(column) for row in rows)]
    header = [*dict.fromkeys([*columns, "access", "min", "max"])]
    writer = csv.DictWriter(table, header, restval="", extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {**row, "description": _without_formula_signs(row.get("description", "")), "access": "r"} for row in rows
    )
    options = "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in link.items())
    name = json.dumps(title, ensure_ascii=False)
    files = {"plant.toml": f'format = 1\nname = {name}\nstart = "overview"\n\n[links.device]\n{options}'}
    if str(link["url"]).startswith("mqtt") and not {"max_age", "status"} & link.keys():
        files["plant.toml"] += '# max_age = "60s"  # without this, the last value of a dead device looks current\n'
    size = ACROSS * ((HEIGHT - GAP) // (TILE + GAP))
    pages = [rows[start : start + size] for start in range(0, len(rows), size)]
    for index, page in enumerate(pages):
        files[f"{_page_name(index)}.display"] = _display(page, index, len(pages))
    return {**files, "parameters.csv": table.getvalue()}


def with_enough_decimals(cells: Mapping[str, str], value: str) -> Mapping[str, str]:
    """Adds decimals, or a power of ten, so that a small value does not show as zero."""
    size = abs(float(found[0])) if (found := NUMBER.match(value)) and cells.get("type", "real") == "real" else 0
    if not 0 < size < 10.0 ** (1 - int(cells.get("decimals") or 2)):
        return cells
    if size < LEAST_FIXED:
        return {**cells, "format": "sci", "decimals": "2"}
    return {**cells, "decimals": str(2 - math.floor(math.log10(size)))}


def _without_formula_signs(text: str) -> str:
    """Strips the leading signs that would make a spreadsheet take the text for a formula."""
    return text.lstrip("=+-@ ")


def _names(found: Sequence[tuple[str, Mapping[str, str]]]) -> list[str]:
    paths = [
        [part.strip("_") for part in re.split(r"[./:]", re.sub(r"[^\w./:]+", "_", name).upper()) if part.strip("_")]
        for name, _ in found
    ]
    heads = zip(*(path[:-2] for path in paths), strict=False)
    shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, heads)))  # a prefix that all share is dropped
    names: list[str] = []
    for path in paths:
        base = ".".join(path[shared:])[5 - MOST_NAME_LENGTH :].strip("._") or "VALUE"
        base = base if base[0].isalpha() and base not in ("ALL", "OFF") else f"P.{base}"
        names.append(next(name for name in (f"{base}_{n}" if n > 1 else base for n in count(1)) if name not in names))
    return names


def _page_name(index: int) -> str:
    return f"page{index + 1:02}" if index else "overview"


def _display(rows: Sequence[Mapping[str, str]], index: int, pages: int) -> str:
    across = min(ACROSS, max(len(rows), 3)) if len(rows) > 8 or len(rows) < 6 else 4 - (len(rows) == 6)
    width = (WIDTH - GAP) // across - GAP
    lines = [f'TITLE "{f"Page {index + 1} of {pages}" if pages > 1 else "Overview"}"', f"SIZE {WIDTH} {HEIGHT}", ""]
    for number, row in enumerate(rows):
        x, y = GAP + number % across * (width + GAP), GAP + number // across * (TILE + GAP)
        label = quote((row.get("description") or row["name"]).replace("$(", "("), always=True)
        ranged = "min" in row and "max" in row and not row.get("states") and row.get("type") not in ("text", "array")
        symbol, top, height = ("BAR", 28, 66) if ranged else ("REAL", 18, 86)
        lines += [
            f"card{number + 1}  -  CARD  {x} {y}  w={width} h={TILE}",
            f"value{number + 1}  {row['name']}  {symbol}  {x + 20} {y + top}  w={width - 40} h={height} label={label}",
        ]
    top = GAP + -(-len(rows) // across) * (TILE + GAP)
    numbers = [row["name"] for row in rows if row.get("type", "real") in ("real", "int") and len(rows) <= MOST_TRENDED]
    arrays = [row["name"] for row in rows if row.get("type") == "array" and len(rows) <= MOST_TRENDED]
    trended = [*arrays, *numbers][: 4 if HEIGHT - top > 540 and len(arrays + numbers) > 3 else 2]
    for number, name in enumerate(trended):
        wide, tall = (WIDTH - GAP) // min(len(trended), 2), (HEIGHT - top) // -(-len(trended) // 2)
        place = f"{GAP + number % 2 * wide} {top + number // 2 * tall}  w={wide - GAP} h={tall - GAP}"
        lines.append(f"trend{number + 1}  {name}  {'WAVEFORM' if name in arrays else 'TREND'}  {place}")
    lines += [f'BUTTON 1 "Page before" -> DISPLAY {_page_name(index - 1)}'] if index else []
    lines += [f'BUTTON 2 "Next page" -> DISPLAY {_page_name(index + 1)}'] if index + 1 < pages else []
    return "\n".join([*lines, 'BUTTON 3 "Diagnostics" -> PAGE DIAGNOSTICS', 'BUTTON 4 "Hard copy" -> HARDCOPY', ""])
