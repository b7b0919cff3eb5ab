"""Turns an OPC UA value into a sample, and a raw value into what a node of each type can be sent."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
from asyncua import ua

from console.language.device_text import decode_device_text
from console.language.parameters import Parameter, Type
from console.process.links.link import Sample, as_float32, as_float64, as_integer
from console.process.refused import Refused

_TYPE = ua.VariantType
RAW_TYPES = {
    _TYPE.SByte: "int8",
    _TYPE.Int16: "int16",
    _TYPE.Int32: "int32",
    _TYPE.Int64: "int64",
    _TYPE.Byte: "uint8",
    _TYPE.UInt16: "uint16",
    _TYPE.UInt32: "uint32",
    _TYPE.UInt64: "uint64",
    _TYPE.Float: "float32",
    _TYPE.Double: "float64",
}
_ADVICE = {
    "BadNotReadable": "; a node that only takes writes needs access = w",
    "BadResponseTooLarge": "; the value is larger than the server's largest message",
}


def status_name(code: int) -> str:
    """Names a status code, ignoring the flags in its low 16 bits. A vendor's own code is given in hex."""
    name = ua.StatusCode(ua.UInt32(code & 0xFFFF0000)).name
    return f"{name} 0x{code:08X}" if name in ("Bad", "Uncertain") and code & 0x3FFF0000 else name


def is_bad(data: ua.DataValue) -> bool:
    return bool(data.StatusCode and data.StatusCode.value >> 31)


def item_of(data: ua.DataValue) -> Any:
    return data.Value.Value if data.Value and not is_bad(data) else None


def sample_of(data: ua.DataValue, parameter: Parameter | None = None) -> Sample:
    """A value with an Uncertain status becomes a stale sample."""
    code, stamp = data.StatusCode.value if data.StatusCode else 0, data.SourceTimestamp or data.ServerTimestamp
    status = status_name(code) if code >> 30 else ""
    if code >> 31:
        return Sample(None, cause=status + _ADVICE.get(status, ""))
    try:
        raw = _raw(data.Value or ua.Variant(), parameter)
    except ValueError as error:
        return Sample(None, cause=str(error))
    time = stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp() if stamp and stamp.year > 1990 else None
    return Sample(raw, time, bool(status), status)


def _raw(variant: ua.Variant, parameter: Parameter | None) -> Any:
    item, type = variant.Value, variant.VariantType
    if variant.is_array:
        if type not in RAW_TYPES and type is not _TYPE.Boolean:
            raise ValueError(f"it is an array of {type.name}, and only arrays of numbers can be read")
        if item and isinstance(item[0], list):
            raise ValueError("it is an array of more than one dimension")
        return np.array(item or (), RAW_TYPES.get(type, "uint8"))
    if isinstance(item, bool):
        return item if parameter is None or parameter.codes else float(item)
    if isinstance(item, float):
        return as_float32(item) if type is _TYPE.Float else item
    if isinstance(item, int | str):
        return item
    if isinstance(item, bytes):
        return decode_device_text(item) if parameter and parameter.type is Type.TEXT else np.frombuffer(item, np.uint8)
    if isinstance(item, ua.LocalizedText):
        return item.Text or ""
    if isinstance(item, datetime):
        return item.isoformat()
    raise ValueError("it has no value" if item is None else "it is no number, text or array")


def nearest(type: ua.VariantType, parameter: Parameter, raw: float | str) -> float | str:
    if isinstance(raw, str) != (type is _TYPE.String) or not 0 < type.value <= _TYPE.String.value:
        raise Refused(f"the node is a {type.name}, and the parameter is {parameter.type.value}")
    if isinstance(raw, str):
        return raw
    if type is _TYPE.Boolean:
        return as_integer(raw, 1, signed=False)
    if type in (_TYPE.Float, _TYPE.Double):
        return as_float32(raw) if type is _TYPE.Float else as_float64(raw, parameter)
    held = np.iinfo(RAW_TYPES[type])
    return as_integer(raw, held.bits, signed=held.min < 0)


def variant_of(type: ua.VariantType, raw: float | str) -> ua.Variant:
    python = {_TYPE.Boolean: bool, _TYPE.Float: float, _TYPE.Double: float, _TYPE.String: str}.get(type, int)
    return ua.Variant(python(raw), type)
