"""Where a value lies in a Modbus device, and the conversion between its registers and the value."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from console.language.device_text import decode_device_text
from console.language.faults import InputError
from console.language.quantities import spell_number
from console.language.whole_numbers import exact

BIT_TABLES = ("coil", "di")
ORDERS = ("abcd", "cdab", "badc", "dcba")
# By type, the code of `struct` for its registers.
CODES = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
    "bcd16": "H",
    "bcd32": "I",
}
_WIDTHS = {type: struct.calcsize(">" + code) // 2 for type, code in CODES.items()} | {"string": 1}


@dataclass(frozen=True)
class Address:
    table: str
    offset: int
    unit: int = 1
    type: str = "uint16"  # one of CODES, or string
    order: str = "abcd"
    bits: tuple[int, int] | None = None  # the lowest bit and the width of a field
    length: int = 0  # the numbers of an array, or the characters of a string

    @property
    def width(self) -> int:
        """The registers of one number. They have to be read in one request."""
        return _WIDTHS[self.type]

    @property
    def count(self) -> int:
        """The number of registers, or of bits, that the whole value takes."""
        return (self.length + 1) // 2 if self.type == "string" else _WIDTHS[self.type] * (self.length or 1)

    @property
    def raw_type(self) -> str:
        if self.table in BIT_TABLES or (self.bits and self.bits[1] == 1):
            return "bit"
        return "uint64" if self.bits else self.type

    def holds(self, number: float) -> bool:
        try:
            return "float" in self.type or self.number(self.encode(number)) == number
        except InputError:
            return False

    def _reorder(self, registers: Sequence[int]) -> list[int]:
        backwards = self.order in ("cdab", "dcba") and self.type != "string"
        words = list(reversed(registers)) if backwards else list(registers)
        return [(word >> 8 | word << 8) & 0xFFFF for word in words] if self.order in ("badc", "dcba") else words

    def _bytes_of(self, registers: Sequence[int]) -> bytes:
        return struct.pack(f">{len(registers)}H", *self._reorder(registers))

    def _registers_of(self, data: bytes) -> list[int]:
        return self._reorder(struct.unpack(f">{len(data) // 2}H", data))

    def _unpack(self, registers: Sequence[int]) -> float:
        number: float = struct.unpack(">" + CODES[self.type], self._bytes_of(registers))[0]
        return number

    def _pack(self, number: float) -> list[int]:
        return self._registers_of(struct.pack(">" + CODES[self.type], number))

    def decode(self, registers: Sequence[int]) -> float | str | NDArray[np.float64]:
        """The value in these registers. Raises ValueError, with the cause, if they hold no value of the type."""
        if self.type == "string":
            return decode_device_text(self._bytes_of(registers)[: self.length].rstrip(b"\xff")).rstrip(" ")
        if not self.length:
            return self.number(registers)
        numbers = np.full(self.length, math.nan)
        for index in range(self.length):
            try:
                numbers[index] = self.number(registers[index * self.width : (index + 1) * self.width])
            except ValueError:
                continue
        return numbers

    def number(self, registers: Sequence[int]) -> float:
        if self.table in BIT_TABLES:
            return float(registers[0])
        number = self._unpack(registers)
        if self.bits:
            return exact(int(number) >> self.bits[0] & (1 << self.bits[1]) - 1)
        if self.type == "float32" and math.isfinite(number) and abs(number) < 3e38:
            short = float(f"{number:.7g}")  # 0.1, not 0.10000000149
            return short if self._pack(short) == list(registers) else number
        if self.type.startswith("bcd"):
            if not (digits := f"{number:0{4 * self.width}X}").isdigit():
                raise ValueError(f"it holds 0x{digits}, which is not BCD")
            return float(digits)
        return float(number) if self.width < 4 else exact(number)

    def encode(self, value: float | str, present: Sequence[int] = ()) -> list[int]:
        """The registers for a value. A bit field needs the `present` ones, to leave its neighbours alone."""
        if isinstance(value, str):
            if len(data := value.encode()) > self.length:
                bytes_each = "" if value.isascii() else ", and one that is not ASCII counts as two or more"
                raise InputError(f"the device holds {self.length} characters{bytes_each}")
            return self._registers_of(data.ljust(2 * self.count, b"\0"))
        try:
            if self.type.startswith("float"):
                return self._pack(value)
            whole = round(value)
            width = 1 if self.table in BIT_TABLES else self.bits[1] if self.bits else 0
            if width and not 0 <= whole < 1 << width:
                raise OverflowError
            if self.bits:
                mask = (1 << width) - 1 << self.bits[0]
                whole = int(self._unpack(present or [0] * self.count)) & ~mask | whole << self.bits[0]
            return self._pack(int(str(whole), 16) if self.type.startswith("bcd") else whole)
        except (struct.error, OverflowError):
            size = "one bit" if self.table in BIT_TABLES else f"{self.bits[1]} bits" if self.bits else self.type
            raise InputError(f"the raw value {spell_number(value)} does not fit in {size}") from None
