"""Reads and prints points in time."""

import re
from datetime import UTC, datetime, timedelta

from console.language.faults import InputError, shorten
from console.language.quantities import parse_duration

CLOCK_STEP = 5.0  # a jump of the system clock counts as a step from this many seconds
EARLIEST, LATEST = 86400.0, 4.1e9


def stamp(seconds: float) -> str:
    """The time in UTC, such as 2026-01-05T14:06:58.120Z."""
    moment = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=round(min(max(seconds, 0), LATEST) * 1000))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def parse_time(text: str, now: float) -> float:
    """Reads ISO 8601 (local unless it gives a zone), a time of day (the latest that is past), or such as -10m."""
    try:
        if text.startswith("-"):
            seconds = now - parse_duration(text[1:])
        elif re.fullmatch(r"\d?\d:\d\d(:\d\d)?", text):
            hour, minute, second, *_ = (*map(int, text.split(":")), 0)
            moment = datetime.fromtimestamp(now).replace(hour=hour, minute=minute, second=second, microsecond=0)
            seconds = (moment - timedelta(days=moment.timestamp() > now)).timestamp()
        else:
            seconds = datetime.fromisoformat(text.upper()).timestamp()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{shorten(text)} is not a time; write such as 2026-01-05T14:06:58, 14:06 or -10m") from None
    if not EARLIEST <= seconds <= LATEST:
        raise InputError(f"{shorten(text)} is not between 1970 and 2099")
    return seconds
