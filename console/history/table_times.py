"""Reads the times of a table's rows, however a logger or a spreadsheet wrote them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo

from console.language.faults import InputError, shorten
from console.language.full_width import narrow
from console.language.times import EARLIEST, LATEST

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_CLOCK = (
    r"(?:[T ,_]+(\d?\d)[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*([AP])?\.?M?\.?)?\s*(Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)?"
)
_DATE = re.compile(r"(\d{1,4})[./ -]+(\d\d?)[./ -]+(\d{4}|\d\d?)\.?" + _CLOCK, re.I)
_NAMED = re.compile(r"(?:(\d\d?)[. -]*([a-z]{3})[a-z]*|([a-z]{3})[a-z]*\.? (\d\d?))[., -]+(\d{4}|\d\d)\b(.*)", re.I)
_EASTERN_CLOCK = re.compile(r"(\d\d?)[時时点點시](?: ?(\d\d?)[分분])?(?: ?(\d\d?)[秒초])?")


def in_ascii(cell: str) -> str:
    """Rewrites a time in full-width digits, or one such as 2026年1月25日 午後2時06分, in Western form."""
    if cell.isascii():
        return cell
    cell = " ".join(narrow(cell).replace("−", "-").split())
    cell = re.sub(r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"\1-\2-\3 ", cell)
    cell = _EASTERN_CLOCK.sub(lambda at: f"{at[1]}:{int(at[2] or 0):02}:{int(at[3] or 0):02}", cell)
    cell = re.sub(r"(?:午前|上午|오전) ?([\d:.]+)", r"\1 AM", cell)
    return re.sub(r"(?:午後|下午|오후) ?([\d:.]+)", r"\1 PM", cell).strip()


def date_order(cells: Iterable[tuple[int, str]]) -> str:
    """Finds the order of day, month and year from the dates. Raises if they can be read in two ways."""
    ambiguous = None
    for line, cell in cells:
        found = _DATE.fullmatch(cell)
        if found and len(found[1]) < 4:
            first, second = int(found[1]), int(found[2])
            if len(found[3]) == 4 and max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
            ambiguous = ambiguous or ((line, cell) if first != second or len(found[3]) < 4 else None)
    if ambiguous:
        line, cell = ambiguous
        raise InputError(f"the date in {cell} can be read two ways; add --date-order dmy, mdy or ymd", line)
    return "dmy"


def zone_in(heading: str) -> tzinfo | None:
    """The time zone that a heading names, as in `Time (UTC)` or `Date Time, GMT+02:00`."""
    found = re.search(r"(?<![a-z])(?:UTC|GMT)(?![a-z])\s*(?:([+-])(\d\d?):?(\d\d)?)?", heading, re.I)
    if found is None or int(found[2] or 0) > 14:
        return None
    return timezone(timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0)) * (-1 if found[1] == "-" else 1))


def parse_moment(cell: str, order: str, previous: float, zone: tzinfo | None = None) -> float:
    """Seconds since 1970. A local time that occurs twice is the later one if the earlier lies before `previous`."""
    try:
        moment = _moment(cell, order)
        moment = moment.replace(tzinfo=moment.tzinfo or zone)
        seconds = moment.timestamp()
        if moment.tzinfo is None and seconds <= previous < moment.replace(fold=1).timestamp() <= previous + 3600:
            seconds = moment.replace(fold=1).timestamp() if seconds < previous or moment.minute == 0 else seconds
    except (ValueError, OverflowError, OSError):
        seconds = 0.0
    if not EARLIEST <= seconds <= LATEST:
        raise InputError(
            f"{shorten(cell) or 'an empty cell'} is not a date and time; write such as 2026-01-05 14:06:58"
        )
    return seconds


def _moment(cell: str, order: str) -> datetime:
    if re.fullmatch(r"\d+([.,]\d+)?", cell) and not re.fullmatch(r"(19|20)\d{6}", cell):
        number = float(cell.replace(",", "."))
        if 20_000 < number < 80_000:  # a spreadsheet's count of days
            return datetime(1899, 12, 30) + timedelta(milliseconds=round(number * 86_400_000))
        while number > LATEST:  # milliseconds, microseconds or nanoseconds
            number /= 1000
        return datetime.fromtimestamp(number if number > 3e8 else 0).astimezone()
    if named := _NAMED.fullmatch(cell):
        month = _MONTHS.index((named[2] or named[3]).lower()) + 1
        cell, order = f"{named[1] or named[4]}/{month}/{named[5]}{named[6]}", "dmy"
    found = _DATE.fullmatch(cell)
    if not found:
        return datetime.fromisoformat(cell)
    parts = dict(zip("ymd" if len(found[1]) == 4 else order, map(int, found.group(1, 2, 3)), strict=True))
    hour, half, zone = int(found[4] or 0), (found[7] or "").upper(), (found[8] or "").upper()
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
    hour = hour % 12 + 12 * (half == "P") if half else hour
    moment = datetime(year, parts["m"], parts["d"], hour, int(found[5] or 0))
    moment += timedelta(seconds=float((found[6] or "0").replace(",", ".")))
    if not zone:
        return moment
    return moment.replace(tzinfo=datetime.fromisoformat(f"2000-01-01T00:00{zone if zone[0] in '+-' else 'Z'}").tzinfo)
