"""Lists a range of Modbus registers, decoded in every way that they could be meant."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from console.language.faults import InputError
from console.plant.modbus_address import BIT_TABLES, ORDERS, Address, parse_address
from console.process.links.link import Offer

MOST = 2000
Fetch = Callable[[Address, int], tuple[list[int], str]]  # the registers, or why there are none


def parse_range(text: str) -> tuple[Address, int]:
    """Such as hr:0-19, 7/ir:100-107:float32:cdab or 40001-40020. Returns the first address and the count."""
    found = re.fullmatch(r"(.*?(\d+))(?:-(\d{1,6}))?((?::\w+)*)", text)
    first = parse_address(found[1] + found[4] if found else text)
    count = int(found[3]) - int(found[2]) + 1 if found and found[3] else first.count
    if first.bits or not 0 < count <= min(MOST, 65536 - first.offset):
        raise InputError(f"write a range such as hr:0-19, of at most {MOST} registers")
    return first, count


def browse(fetch: Fetch, text: str) -> Iterator[Offer]:
    first, count = parse_range(text)
    found = [item for start in range(0, count, 100) for item in _read(fetch, first, start, min(100, count - start))]
    for index, item in enumerate(found):
        here = replace(first, offset=first.offset + index)
        address, name = f"{f'{here.unit}/' * (here.unit != 1)}{here.table}:{here.offset}", f"{here.table}.{here.offset}"
        name = (f"U{here.unit}." * (here.unit != 1) + name).upper()
        if isinstance(item, str):
            yield Offer(address, {"value" if here.table in BIT_TABLES else "hex": item}, columns=None)
        elif here.table in BIT_TABLES:
            yield Offer(address, {"value": str(item)}, name, {"type": "bool"})
        else:
            words = [word for word in found[index : index + 4] if isinstance(word, int)]
            words = words if found[index : index + len(words)] == words else words[:1]
            suffix = "".join(f":{word}" for word in (here.type, here.order) if word not in ("uint16", "abcd"))
            columns = {"address": address + suffix, "type": "real" if "float" in here.type else "int"}
            usable = index % here.count == 0 and len(words) >= here.count
            yield Offer(address, _decoded(words, here), name, columns if usable else None)


def _read(fetch: Fetch, first: Address, start: int, count: int) -> list[int | str]:
    registers, refusal = fetch(replace(first, offset=first.offset + start), count)
    if not refusal:
        return [int(register) for register in registers[:count]]
    if count == 1 or refusal not in ("illegal address", "illegal value"):
        return [refusal] * count
    return _read(fetch, first, start, count // 2) + _read(fetch, first, start + count // 2, count - count // 2)


def _decoded(words: list[int], asked: Address) -> dict[str, str]:
    """A float in each order; and each order of a wider type, if the range names one."""
    shown = {
        "hex": f"{words[0]:04x}",
        "uint16": str(words[0]),
        "int16": f"{Address('hr', 0, type='int16').decode(words[:1]):.0f}",
    }
    shown["uint16 badc"] = f"{Address('hr', 0, order='badc').decode(words[:1]):.0f}"
    for type in ("float32", "int32") if asked.count == 1 else (asked.type,):
        for order in ORDERS:
            address = Address("hr", 0, type=type, order=order)
            number = address.decode(words[: address.count]) if len(words) >= address.count else None
            shown[f"{type} {order}"] = "" if number is None else format(number, ".7g" if "float" in type else ".0f")
    return shown
