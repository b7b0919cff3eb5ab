"""Reads Modbus addresses, and checks them against their parameters."""

import re
from collections.abc import Iterator

from console.language.faults import InputError, shorten, unknown
from console.language.parameters import MOST_TEXT_LENGTH, Parameter, Type
from console.language.quantities import format_number
from console.plant.links.modbus_registers import BIT_TABLES, CODES, ORDERS, Address

SCHEMES = ("modbus", "modbus+rtu")
WRITABLE_TABLES = ("coil", "hr")
_TABLE_OF_DIGIT = {"0": "coil", "1": "di", "3": "ir", "4": "hr"}
PLACE = r"(?:[a-z]+:(?:0x[0-9a-f]{1,8}|\d{1,8})|0x[0-9a-f]{1,5}|\dx\d{1,5}|\d{5,6})"
_ADDRESS = re.compile(
    rf"(?:(?P<unit>\d{{1,4}})/)?(?P<place>{PLACE})(?:\.(?P<low>\d{{1,3}})(?:-(?P<high>\d{{1,3}}))?)?"
    r"(?P<before>(?::\w+)*)(?:\[(?P<length>\d{1,6})\](?P<after>(?::\w+)*))?",
    re.A,
)


def parse_address(text: str, unit: int = 1, like: Address | None = None) -> Address:
    """Reads an address. `unit` is the default unit. An address with no type or byte order takes those of `like`."""
    found = _ADDRESS.fullmatch(text.casefold().replace(" ", ""))
    if not found:
        short = "; for a coil write coil:0, since spreadsheets drop the zeros of 00001" if text.isdigit() else ""
        raise InputError(f"cannot read the address {shorten(text)}; write such as hr:0, ir:4:float32 or 40001{short}")
    suffixes = (found["before"] + (found["after"] or "")).split(":")[1:]
    table, offset = _place(found["place"], typed=bool(suffixes or found["low"]))
    if table in BIT_TABLES and (suffixes or found["low"]):
        raise InputError(f"{table} is one bit, and takes no type, order or bit number")
    usual = like if like and table not in BIT_TABLES and not (found["low"] or like.bits) else Address(table, 0)
    type, order, characters = _type_and_order(text, suffixes, usual)
    if found["length"] and (characters or found["low"] or not int(found["length"])):
        raise InputError(f"{text}: an array is one or more numbers, as in hr:0:float32[8]")
    low = int(found["low"] or 0)
    bits = (low, int(found["high"] or low) - low + 1) if found["low"] else None
    unit = int(found["unit"] or (like.unit if like else unit))
    address = Address(table, offset, unit, type, order, bits, characters or int(found["length"] or 0))
    if address.unit > 255 or offset + address.count > 65536:
        raise InputError(f"{text} is out of range; units run to 255 and registers to 65535")
    if bits and not (address.type.startswith("uint") and 0 < bits[1] <= 16 * address.count - low):
        raise InputError("bits are numbered from 0 to 15, lowest first (to 31 in a uint32), as in hr:10.3-5")
    return address


def _place(text: str, *, typed: bool) -> tuple[str, int]:
    """The table and the offset."""
    table, colon, offset = text.partition(":")
    if colon:
        if table not in _TABLE_OF_DIGIT.values():
            raise unknown("Modbus table", table, _TABLE_OF_DIGIT.values())
        return table, int(offset, 16 if "x" in offset else 10)
    if text.startswith("0x"):
        # Manuals write coils as 0x0001, and registers in hex in just the same way.
        if re.fullmatch(r"0x\d{4,5}", text) and int(text[2:]) and not typed:
            raise InputError(f"{text} can be a coil, or a register in hex; write coil:{int(text[2:]) - 1} or hr:{text}")
        return "hr", int(text, 16)
    table, number = _TABLE_OF_DIGIT.get(text[0], ""), int(text[1:].removeprefix("x"))
    if not table or not number:
        raise InputError(f"{text} is not an address; they count from 00001, 10001, 30001 and 40001")
    return table, number - 1


def _type_and_order(text: str, suffixes: list[str], usual: Address) -> tuple[str, str, int]:
    """Returns the type, the byte order, and the number of characters if the type is a string."""
    orders, types = [s for s in suffixes if s in ORDERS], [s for s in suffixes if s not in ORDERS]
    for suffix in types:
        if suffix in ("int", "uint", "float", "bcd", "string"):
            raise InputError(f"{suffix} needs its size, as in {suffix}32")
        if suffix not in CODES and not re.fullmatch(r"string\d{1,6}", suffix):
            raise unknown("Modbus type or byte order", suffix, [*CODES, "string16", *ORDERS])
    if len(types) > 1 or len(orders) > 1:
        raise InputError(f"{text} gives two types or two byte orders")
    order = orders[0] if orders else usual.order
    if not types:
        return usual.type, order, usual.length * (usual.type == "string")
    if types[0] in CODES:
        return types[0], order, 0
    if not 0 < (characters := int(types[0].removeprefix("string"))) <= MOST_TEXT_LENGTH:
        raise InputError(f"a string has 1 to {MOST_TEXT_LENGTH} characters")
    return "string", order, characters


def addresses_of(parameter: Parameter, unit: int = 1) -> tuple[Address, Address]:
    """Where it is read, and where it is written. `write` takes the unit, type and order that it leaves out."""
    if not all(parameter.addresses):
        raise InputError(f"{parameter.name} needs an address, such as hr:0")
    read = parse_address(parameter.address or parameter.write, unit)
    try:
        return read, parse_address(parameter.write, like=read) if parameter.write else read
    except InputError as error:
        raise InputError(f"write: {error}") from None


def implied_type(address: str) -> Type | None:
    """The type that the address implies, for a row that gives no type."""
    return Type.TEXT if ":string" in address.casefold() else Type.ARRAY if "[" in address else None


def check(parameter: Parameter) -> float:
    """Checks that the addresses suit the parameter. Returns its smallest step, or 0 if it has none."""
    read, written = addresses_of(parameter)
    for address in (read, written):
        if (parameter.type is Type.TEXT) != (address.type == "string"):
            raise InputError("the type text goes with an address that gives its length, such as hr:0:string16")
        if (parameter.type is Type.ARRAY) != (address.length > 0 and address.type != "string"):
            raise InputError("the type array goes with an address that gives its length, such as hr:0:float32[8]")
    if parameter.writable and written.table not in WRITABLE_TABLES:
        way_out = f"make {parameter.name} read-only, or use hr or coil, if need be in the write column"
        raise InputError(f"Modbus cannot write to {written.table}; {way_out}")
    if not parameter.readable and written.bits:
        raise InputError("a bit is written by reading its register first, so it cannot be write-only")
    return 0.0 if "float" in written.type or not parameter.scalar else abs(parameter.scale)


def check_on_serial_line(parameter: Parameter) -> float:
    if not all(1 <= address.unit <= 247 for address in addresses_of(parameter)):
        raise InputError("on a serial line the units run from 1 to 247; 0 would speak to all, and none would answer")
    return check(parameter)


def warnings_about(parameter: Parameter) -> Iterator[str]:
    """Warns of each state code and invalid reading that the parameter's register can never hold."""
    address = addresses_of(parameter)[0]
    if address.type == "string" or (address.raw_type == "bit" and len(parameter.codes) == 2):
        return
    patterns = 2 ** (16 * address.width) if address.type.startswith("int") else 0
    for code in (code for codes in parameter.codes for code in codes):
        if not (address.holds(code) or (code > 0 and address.holds(code - patterns))):
            yield f"has the state code {format_number(code)}, which {parameter.address} cannot hold" + _signed(code)
    for rule in parameter.invalid:
        if rule.sign == "=" and rule.number is not None and not rule.bits and not address.holds(rule.number):
            hint = _signed(rule.number) or "; give the raw reading before scale, or its bit pattern in hex"
            yield f"has the invalid reading {rule.text}, which {parameter.address} cannot hold{hint}"


def _signed(number: float) -> str:
    return "; a negative number needs such as :int16" if number < 0 and number % 1 == 0 else ""
