"""Lists a range of Modbus registers, decoded in every way that they could be meant."""

import re
from collections.abc import Iterator
from dataclasses import replace

from console.language.faults import InputError
from console.language.invalid_readings import invalid_reading_advice
from console.language.quantities import format_number
from console.plant.links.modbus_address import PLACE, parse_address
from console.plant.links.modbus_options import ModbusOptions
from console.plant.links.modbus_registers import BIT_TABLES, ORDERS, Address
from console.process.links.link import Offer
from console.process.links.modbus.requests import ExceptionReply, NoAnswer, TcpRequests

LONGEST_RANGE = 2000
SHORTEST_TEXT = 3  # registers
_RANGE = re.compile(rf"((?:\d{{1,4}}/)?{PLACE})(?:-(0x[0-9a-f]{{1,8}}|(?:\dx)?\d{{1,6}}))?((?::\w+)*)", re.I)
Found = list[int | str]  # each register, or why it could not be read


def parse_range(text: str, unit: int = 1) -> tuple[Address, int]:
    """Reads a range such as hr:0-19, 7/ir:0x10-0x17:float32:cdab or 40001-40020 as its first address and count."""
    found = _RANGE.fullmatch(text)
    first = parse_address(found[1] + found[3] if found else text, unit)
    count = _number(found[2]) - _number(re.split("[:/]", found[1])[-1]) + 1 if found and found[2] else first.count
    if first.bits or not 0 < count <= min(LONGEST_RANGE, 65536 - first.offset):
        raise InputError(f"write a range such as hr:0-19, of at most {LONGEST_RANGE} registers")
    return first, count


def _number(text: str) -> int:
    return int(text, 16) if text[:2].lower() == "0x" else int(text.lower().rpartition("x")[2])


class _Reader:
    """Reads a range, and finds out how many registers the device gives in one request."""

    def __init__(self, requests: TcpRequests, first: Address, most: int) -> None:
        self._requests, self._first, self.most, self._proven = requests, first, most, 0

    def read(self, start: int, count: int) -> Found:
        found: Found = []
        while len(found) < count:
            found += self._read_some(start + len(found), min(count - len(found), self.most))
        return found

    def _read_some(self, start: int, count: int) -> Found:
        try:
            registers = self._requests.read(self._first, self._first.offset + start, count)
        except ExceptionReply as declined:
            if count == 1 or declined.code not in (2, 3):
                return [declined.name] * count
            return self.read(start, count // 2) + self.read(start + count // 2, count - count // 2)
        except (NoAnswer, ConnectionError):
            if count <= max(self._proven, 1):
                raise
            self._requests.after_silence()
            self.most = count // 2
            return self._read_some(start, 1)  # this raises if the unit is not there at all
        self.most = self.most if len(registers) == count else len(registers)
        self._proven = max(self._proven, len(registers))
        return [int(register) for register in registers]


def browse(requests: TcpRequests, text: str, options: ModbusOptions) -> Iterator[Offer]:
    first, count = parse_range(text, options.unit)
    reader = _Reader(requests, first, usual := options.max_read or 100)
    found = reader.read(0, count)
    too_long = f"the device gives no long reads; give the link max_read = {reader.most}" * (reader.most < usual)
    texts, other_unit = _text_hints(found), first.unit != options.unit
    for index, item in enumerate(found):
        here = replace(first, offset=first.offset + index)
        address, name = f"{f'{here.unit}/' * other_unit}{here.table}:{here.offset}", f"{here.table}.{here.offset}"
        name, hints = (f"U{here.unit}." * other_unit + name).upper(), [too_long * (index == 0)]
        columns: dict[str, str] | None
        if isinstance(item, str):
            shown, columns = {"value" if here.table in BIT_TABLES else "hex": item}, None
            hints.append(_refusal_hint(here, item))
        elif here.table in BIT_TABLES:
            shown, columns = {"value": str(item)}, {"type": "bool"}
        else:
            words = [word for word in found[index : index + max(here.count, 4)] if isinstance(word, int)]
            words = words if found[index : index + len(words)] == words else words[:1]
            usable = index % here.count == 0 and len(words) >= here.count
            shown, columns = _decoded(words, here), _columns(address, here) if usable else None
            hints += [texts.get(index, ""), _invalid_hint(words, here) if usable else ""]
        yield Offer(address, {**shown, "note": ". ".join(filter(None, hints))}, name, columns)


def _refusal_hint(address: Address, refusal: str) -> str:
    if "gateway" in refusal:
        return f"unit {address.unit} is not there; name another with the option unit"
    writable = address.table in ("hr", "coil") and refusal != "device busy"
    return "if the manual lists it as a command, give its row access = w" * writable


def _columns(address: str, asked: Address) -> dict[str, str]:
    type = f"string{asked.length}" if asked.type == "string" else asked.type
    suffix = "".join(f":{word}" for word in (type, asked.order) if word not in ("uint16", "abcd"))
    if asked.length:
        return {"address": address + suffix + f"[{asked.length}]" * (asked.type != "string")}
    return {"address": address + suffix, "type": "real" if "float" in asked.type else "int"}


def _invalid_hint(words: list[int], asked: Address) -> str:
    if asked.type == "string":
        return ""
    pattern = int(replace(asked, type=f"uint{16 * asked.width}").number(words[: asked.width]))
    return (
        invalid_reading_advice(f"0x{pattern:0{4 * asked.width}X}")
        or invalid_reading_advice(_shown(asked, words))
        or invalid_reading_advice(_signed(words))
    )


def _signed(words: list[int]) -> str:
    return _shown(Address("hr", 0, type="int16"), words)


def _text_hints(found: Found) -> dict[int, str]:
    """Finds the runs of registers that look like text. Returns a hint for each, by its first register's index."""
    data = b"".join(word.to_bytes(2, "big") if isinstance(word, int) else b"\0\0" for word in found)
    runs = re.finditer(rb"(?:..)*?((?:[\w ./-]{2}){%d,}(?:[\w./-]\0)?)" % SHORTEST_TEXT, data, re.S)
    return {
        run.start(1) // 2: f"looks like the text '{run[1].decode().strip(' ' + chr(0))}'; add :string{len(run[1])}"
        for run in runs
        if run.start(1) % 2 == 0 and len(set(run[1])) > 3
    }


def _shown(address: Address, words: list[int]) -> str:
    try:
        if len(words) < address.width:
            return ""
        number = address.number(words[: address.width])
    except ValueError:
        return ""
    return format(number, ".7g") if "float" in address.type else format_number(number)


def _decoded(words: list[int], asked: Address) -> dict[str, str]:
    """Decodes the registers in each byte order: as float32 and int32, or as the wider type that the range names."""
    shown = {"hex": f"{words[0]:04x}", "uint16": str(words[0]), "int16": _signed(words)}
    shown["uint16 badc"] = _shown(Address("hr", 0, order="badc"), words)
    if asked.type == "string":
        return shown | {"text": str(asked.decode(words[: asked.count])) if len(words) >= asked.count else ""}
    for type in ("float32", "int32") if "int16" in asked.type else (asked.type,):
        shown |= {f"{type} {order}": _shown(Address("hr", 0, type=type, order=order), words) for order in ORDERS}
    return shown
