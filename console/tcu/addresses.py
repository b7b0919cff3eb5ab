"""What a parameter's address means on a tcu:// link."""

import re
from typing import NamedTuple

from console.language.faults import InputError, shorten
from console.language.parameters import Parameter, Type

CHANNELS, SET_POINTS, CARDS = 40, 32, 4
SPAN = 50  # a set point runs from minus this to this
_NUMBERED = {"ch": CHANNELS, "sp": SET_POINTS, "mode": SET_POINTS, "loop": SET_POINTS}
_PLAIN = ("cooling", "heating", "clock", "alarms")
_READ_ONLY = ("ch", "loop", "alarms")


class Address(NamedTuple):
    kind: str
    number: int = 0


def address_of(parameter: Parameter) -> Address:
    text = parameter.address.casefold().replace(" ", "")
    if text in _PLAIN:
        return Address(text)
    found = re.fullmatch(r"([a-z]+):([0-9]{1,3})", text)
    if not found or found[1] not in _NUMBERED:
        forms = ", ".join([*(f"{kind}:1" for kind in _NUMBERED), *_PLAIN])
        raise InputError(f"cannot read the address '{shorten(parameter.address)}'; write one such as {forms}")
    if not 1 <= int(found[2]) <= _NUMBERED[found[1]]:
        raise InputError(f"{found[1]} runs from 1 to {_NUMBERED[found[1]]}")
    return Address(found[1], int(found[2]))


def check(parameter: Parameter) -> float:
    """Returns the least step that it can hold."""
    kind = address_of(parameter).kind
    if parameter.type is Type.TEXT:
        raise InputError("the unit holds no text")
    if parameter.writable and kind in _READ_ONLY:
        raise InputError(f"{parameter.address} can only be read")
    return 0.0 if kind == "ch" else abs(parameter.scale)
