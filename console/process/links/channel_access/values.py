"""Turns a Channel Access event into a sample, and a record's properties into a parameter's traits."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from console.language.device_text import decode_device_text
from console.language.parameters import Parameter, Type
from console.process.links.channel_access.libca import NO_READ_ACCESS, TOO_LARGE, Event, dbr, message
from console.process.links.link import Sample, as_float32

INVALID, DISABLED = 3, 18  # a severity, and an alarm status
LEAST_ROUNDED = 2**53  # a double cannot tell this whole number from the next
LIMITS = {
    "lolo": "lower_alarm_limit",
    "lo": "lower_warning_limit",
    "hi": "upper_warning_limit",
    "hihi": "upper_alarm_limit",
}
INTEGER_TYPES = {dbr.CHAR: (8, False), dbr.SHORT: (16, True), dbr.LONG: (32, True), dbr.ENUM: (16, False)}
_PRIORITIES = {1: 3, 2: 2}  # by severity: MINOR and MAJOR
_STATUSES = {int(status): status.name for status in dbr.AlarmStatus}
_FAULTS = {
    NO_READ_ACCESS: "the IOC denies reading it",
    TOO_LARGE: "it is larger than the IOC's EPICS_CA_MAX_ARRAY_BYTES",
}
_ROUNDED = "it comes only as a double, which may have rounded it; type = real shows that number"
_NAME = re.compile(r"([^.]*)\.?(\w*)")


def record_and_field(name: str) -> tuple[str, str]:
    found = _NAME.match(name)
    assert found
    return found[1], found[2] or "VAL"


def may_be_rounded(event: Event) -> bool:
    """Channel Access has no 64-bit integers. An IOC gives them as doubles, and with every digit only as text."""
    values = event.values
    return len(values) == 1 and isinstance(values[0], float) and LEAST_ROUNDED <= abs(values[0]) <= 2.0**64


def sample_of(event: Event, native: int, capacity: int, parameter: Parameter | None = None) -> Sample:
    """`native` and `capacity` are the PV's own type and greatest count."""
    word, kind = _STATUSES.get(event.status, ""), parameter.type if parameter else None
    if event.fault:
        return Sample(None, cause=_FAULTS.get(event.fault) or f"the IOC cannot give it: {message(event.fault)}")
    if event.severity >= INVALID:
        return Sample(None, cause=f"the record is INVALID {word}")
    value = event.values
    if native == dbr.STRING and capacity > 1:
        return Sample(None, cause="it is an array of texts, and only arrays of numbers can be read")
    if native == dbr.CHAR and capacity > 1 and kind is not Type.ARRAY:
        value = decode_device_text(value.astype(np.uint8).tobytes())
    elif capacity <= 1 and kind is not Type.ARRAY:
        if not len(value):
            return Sample(None, cause="it is an empty array")
        if kind not in (None, Type.REAL) and may_be_rounded(event):
            return Sample(None, cause=_ROUNDED)
        value = value[0] if isinstance(value, list) else value.item()
        value = as_float32(value) if native == dbr.FLOAT else value
    alarm = (_PRIORITIES[event.severity], word) if event.severity in _PRIORITIES else None
    time = event.time if event.time > dbr.EPICS2UNIX_EPOCH + 86400 else None
    # A disabled record is not scanned. One that is written keeps this status after it is enabled, until the next write.
    if event.status == DISABLED and parameter and not parameter.writable:
        if record_and_field(parameter.address)[1] == "VAL":
            return Sample(value, time, True, "the record is disabled", alarm=alarm)
    return Sample(value, time, alarm=alarm)


def traits_of(native: int, capacity: int, record: Mapping[str, Any]) -> dict[str, Any]:
    states = [name.strip().replace("|", "/") or str(n) for n, name in enumerate(record.get("states", ()))]
    if native == dbr.STRING or (native == dbr.CHAR and capacity > 1):
        return {"type": "text"}
    if capacity <= 1 and len({state.casefold() for state in states}) == len(states) > 1:
        return {"type": "enum", "states": "|".join(states), "decimals": 0.0}
    traits: dict[str, Any] = {
        "units": record.get("units", ""),
        "decimals": float(min(max(record.get("precision", 0), 0), 12)),
    }
    if native not in INTEGER_TYPES and not traits["decimals"]:  # PREC was probably never set
        del traits["decimals"]
    low, high = (float(record.get(f"{end}_ctrl_limit", 0)) for end in ("lower", "upper"))
    traits.update({"min": low, "max": high} if -math.inf < low < high < math.inf else {})
    if capacity > 1:
        return {**traits, "type": "array"}
    # A limit with no severity comes as NaN. For whole numbers it comes as 0, which cannot be told from a limit of 0.
    limits = {key: float(record.get(name, math.nan)) for key, name in LIMITS.items()}
    traits.update(
        {key: limit for key, limit in limits.items() if math.isfinite(limit) and (limit or native not in INTEGER_TYPES)}
    )
    return traits
