"""Modbus addresses, and the conversion between registers and numbers."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from console.language.faults import InputError, shorten, unknown
from console.language.parameters import Parameter, Type

BIT_TABLES = ("coil", "di")
WRITABLE_TABLES = ("coil", "hr")
ORDERS = ("abcd", "cdab", "badc", "dcba")
_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_TABLE_OF_DIGIT = {"0": "coil", "1": "di", "3": "ir", "4": "hr"}
_ADDRESS = re.compile(
    r"(?:(?P<unit>\d{1,4})/)?(?:(?P<table>[a-z]+):(?P<offset>\d{1,8})|(?P<classic>\d{5,6}))"
    r"(?:\.(?P<low>\d{1,3})(?:-(?P<high>\d{1,3}))?)?(?P<rest>(?::\w+)*)",
    re.A,
)


@dataclass(frozen=True)
class Address:
    table: str
    offset: int
    unit: int = 1
    type: str = "uint16"
    order: str = "abcd"
    bits: tuple[int, int] | None = None  # the lowest bit and the width of a field

    @property
    def count(self) -> int:
        return struct.calcsize(">" + _CODES[self.type]) // 2

    def _reorder(self, registers: Sequence[int]) -> list[int]:
        words = list(reversed(registers)) if self.order in ("cdab", "dcba") else list(registers)
        return [(word >> 8 | word << 8) & 0xFFFF for word in words] if self.order in ("badc", "dcba") else words

    def _unpack(self, registers: Sequence[int]) -> float:
        words = self._reorder(registers)
        number: float = struct.unpack(">" + _CODES[self.type], struct.pack(f">{len(words)}H", *words))[0]
        return number

    def _pack(self, number: float) -> list[int]:
        return self._reorder(struct.unpack(f">{self.count}H", struct.pack(">" + _CODES[self.type], number)))

    def decode(self, registers: Sequence[int]) -> float:
        if self.table in BIT_TABLES:
            return float(registers[0])
        number = self._unpack(registers)
        if self.bits:
            return float(int(number) >> self.bits[0] & (1 << self.bits[1]) - 1)
        if self.type == "float32" and math.isfinite(number) and abs(number) < 3e38:
            short = float(f"{number:.7g}")  # 0.1, not 0.10000000149
            return short if self._pack(short) == list(registers) else number
        return float(number)

    def encode(self, number: float, present: Sequence[int] = ()) -> list[int]:
        """The registers for a number. A bit field needs the `present` ones, to leave its neighbours alone."""
        try:
            if self.type.startswith("float"):
                return self._pack(number)
            whole = round(number)
            width = 1 if self.table in BIT_TABLES else self.bits[1] if self.bits else 0
            if width and not 0 <= whole < 1 << width:
                raise OverflowError
            if self.bits:
                mask = (1 << width) - 1 << self.bits[0]
                whole = int(self._unpack(present or [0] * self.count)) & ~mask | whole << self.bits[0]
            return self._pack(whole)
        except (struct.error, OverflowError):
            size = "one bit" if self.table in BIT_TABLES else f"{self.bits[1]} bits" if self.bits else self.type
            raise InputError(f"the raw value {number:.10g} does not fit in {size}") from None


def parse_address(text: str) -> Address:
    found = _ADDRESS.fullmatch(text.casefold().replace(" ", ""))
    if not found:
        short = "; for a coil write coil:0, since spreadsheets drop the zeros of 00001" if text.isdigit() else ""
        raise InputError(f"cannot read the address {shorten(text)}; write such as hr:0, ir:4:float32 or 40001{short}")
    if classic := found["classic"]:
        table, offset = _TABLE_OF_DIGIT.get(classic[0], ""), int(classic[1:]) - 1
        if not table or offset < 0:
            raise InputError(f"{classic} is not an address; they count from 00001, 10001, 30001 and 40001")
    else:
        table, offset = found["table"], int(found["offset"])
        if table not in _TABLE_OF_DIGIT.values():
            raise unknown("Modbus table", table, _TABLE_OF_DIGIT.values())
    suffixes = found["rest"].split(":")[1:]
    for suffix in suffixes:
        if suffix in ("int", "uint", "float"):
            raise InputError(f"{suffix} needs its size, as in {suffix}32")
        if suffix not in _CODES and suffix not in ORDERS:
            raise unknown("Modbus type or byte order", suffix, [*_CODES, *ORDERS])
    types, orders = [s for s in suffixes if s in _CODES], [s for s in suffixes if s in ORDERS]
    if len(types) > 1 or len(orders) > 1:
        raise InputError(f"{text} gives two types or two byte orders")
    if table in BIT_TABLES and (suffixes or found["low"]):
        raise InputError(f"{table} is one bit, and takes no type, order or bit number")
    low = int(found["low"] or 0)
    bits = (low, int(found["high"] or low) - low + 1) if found["low"] else None
    address = Address(table, offset, int(found["unit"] or 1), (*types, "uint16")[0], (*orders, "abcd")[0], bits)
    if address.unit > 255 or offset + address.count > 65536:
        raise InputError(f"{text} is out of range; units run to 255 and registers to 65535")
    if bits and not (address.type.startswith("uint") and 0 < bits[1] <= 16 * address.count - low):
        raise InputError("bits are numbered from 0 to 15, lowest first (to 31 in a uint32), as in hr:10.3-5")
    return address


def address_of(parameter: Parameter) -> Address:
    if not parameter.address:
        raise InputError(f"{parameter.name} needs an address, such as hr:0")
    address = parse_address(parameter.address)
    if parameter.type is Type.TEXT:
        raise InputError("a Modbus parameter cannot be text")
    if parameter.writable and address.table not in WRITABLE_TABLES:
        raise InputError(f"Modbus cannot write to {address.table}; make {parameter.name} read-only, or use hr or coil")
    return address


def check(parameter: Parameter) -> float:
    """Returns its grain."""
    return 0.0 if "float" in address_of(parameter).type else abs(parameter.scale)


def check_on_serial_line(parameter: Parameter) -> float:
    if not 1 <= address_of(parameter).unit <= 247:
        raise InputError("on a serial line the units run from 1 to 247; 0 would speak to all, and none would answer")
    return check(parameter)
