import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.plant.links.modbus_address import ORDERS, Address, parse_address


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("HR:0", Address("hr", 0)),
        ("40001", Address("hr", 0)),
        ("400101:int32", Address("hr", 100, type="int32")),
        ("30003:float32:cdab", Address("ir", 2, type="float32", order="cdab")),
        ("00001", Address("coil", 0)),
        ("10002", Address("di", 1)),
        ("7/hr:10.3-5", Address("hr", 10, unit=7, bits=(3, 3))),
    ],
)
def test_addresses_read_as_documented(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize(
    "text", ["1", "40000", "hr:65535:int32", "coil:0:int16", "hr:0.16", "hr:0.5-3", "256/hr:0", "xx:0"]
)
def test_an_impossible_address_is_refused(text):
    with pytest.raises(InputError):
        parse_address(text)


@pytest.mark.parametrize(
    ("order", "registers"),
    [("abcd", [0x47F1, 0x2000]), ("cdab", [0x2000, 0x47F1]), ("badc", [0xF147, 0x0020]), ("dcba", [0x0020, 0xF147])],
)
def test_each_byte_order_has_its_layout(order, registers):
    address = parse_address(f"hr:0:float32:{order}")
    assert address.encode(123456.0) == registers
    assert address.decode(registers) == 123456.0


@given(st.sampled_from(["int16", "int32", "float32", "float64"]), st.sampled_from(ORDERS), st.integers(-32768, 32767))
def test_a_number_survives_every_type_and_order(type, order, number):
    address = parse_address(f"hr:0:{type}:{order}")
    assert address.decode(address.encode(number)) == number


@given(st.integers(0, 0xFFFF), st.integers(0, 7))
def test_a_field_leaves_its_neighbours_alone(present, value):
    assert parse_address("hr:0.3-5").encode(value, [present]) == [present & ~0b111000 | value << 3]
