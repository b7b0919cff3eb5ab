"""What a parameter's address means on a tcu:// link."""

import re
from typing import NamedTuple

from console.language.faults import InputError, shorten
from console.language.parameters import Parameter

CHANNELS, SET_POINTS, CARDS = 40, 32, 4
SPAN = 50  # a set point runs from minus this to this
_NUMBERED = {"ch": CHANNELS, "sp": SET_POINTS, "mode": SET_POINTS, "loop": SET_POINTS}
_PLAIN = ("cooling", "heating", "clock", "alarms")
_READ_ONLY = ("ch", "loop", "alarms")


class Address(NamedTuple):
    kind: str
    number: int = 0


def parse(address: str) -> Address:
    text = address.casefold().replace(" ", "")
    if text in _PLAIN:
        return Address(text)
    found = re.fullmatch(r"([a-z]+):([0-9]{1,3})", text)
    if not found or found[1] not in _NUMBERED:
        forms = ", ".join([*(f"{kind}:1" for kind in _NUMBERED), *_PLAIN])
        raise InputError(f"cannot read the address '{shorten(address)}'; write one such as {forms}")
    if not 1 <= int(found[2]) <= _NUMBERED[found[1]]:
        raise InputError(f"{found[1]} runs from 1 to {_NUMBERED[found[1]]}")
    return Address(found[1], int(found[2]))


def check(parameter: Parameter) -> float:
    """Raises InputError if the parameter does not suit its addresses. Returns the smallest step that it can hold."""
    kinds = [parse(address).kind for address in parameter.addresses]
    if not parameter.scalar:
        raise InputError(f"the unit holds no {parameter.type.value}")
    if parameter.writable and kinds[-1] in _READ_ONLY:
        raise InputError(f"{parameter.write_address} can only be read; the write column can name a set point")
    return 0.0 if kinds[-1 if parameter.writable else 0] == "ch" else abs(parameter.scale)
