"""Whole numbers, formats, states with codes, invalid readings, arrays and mended text."""

import copy
import math
import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.arrays import MOST_NUMBERS, Array
from console.language.device_text import decode_device_text, printable_text
from console.language.faults import InputError
from console.language.invalid_readings import invalid_reading_advice, matching_rule, parse_rules
from console.language.parameters import has_controls
from console.language.quantities import parse_number, spell_number
from console.language.readings import Reading
from console.language.whole_numbers import exact
from console.protocol import codec
from console.protocol import messages as m
from tests.support.plants import load, only

SIXTY_FOUR_BITS = st.integers(-(2**63), 2**64 - 1)
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture
def row(plant):
    def read(**cells):
        catalog, findings = load(plant(only(f"name,link,{','.join(cells)}\nP,sim,{','.join(cells.values())}\n")))
        return findings[0] if findings else catalog.plant.parameters["P"]

    return read


def through_the_wire(value):
    joiner = codec.LineJoiner()
    lines = codec.encode(m.Data({"P": Reading(value, 0, 1.0)}))
    assert max(map(len, lines)) <= codec.MOST_LINE_BYTES
    (line,) = filter(None, map(joiner.feed, lines))
    return codec.decode(line).readings["P"].value


@given(SIXTY_FOUR_BITS, SIXTY_FOUR_BITS)
def test_whole_numbers_add_and_compare_as_integers_do(a, b):
    for work in (operator.add, operator.sub, operator.lt, operator.eq, operator.ge):
        assert work(exact(a), exact(b)) == work(a, b)
    assert int(copy.deepcopy(exact(a))) == int(parse_number(str(a))) == int(through_the_wire(exact(a))) == a
    assert spell_number(exact(a)) == f"{exact(a):.0f}" == str(a)


@given(FINITE)
def test_a_number_is_spelled_with_every_digit(number):
    assert parse_number(spell_number(number)) == through_the_wire(number) == number


@given(st.lists(FINITE | st.just(math.nan), max_size=40))
def test_an_array_survives_the_wire_and_a_table(numbers):
    array = Array([number + 0.0 for number in numbers])
    assert through_the_wire(array) == Array.parse(array.spelled) == array


def test_the_longest_array_travels_in_parts_and_a_longer_one_is_refused():
    assert through_the_wire(longest := Array([n / 7 for n in range(MOST_NUMBERS)])) == longest
    with pytest.raises(ValueError, match="the limit is 1000000"):
        Array([0] * (MOST_NUMBERS + 1))


@pytest.mark.parametrize(
    ("cells", "value", "shown"),
    [
        ({"format": "sci", "decimals": "1", "units": "Torr"}, 8e-8, "8.0e-08 Torr"),
        ({"format": "SI", "decimals": "1", "units": "A"}, 8e-8, "80.0 nA"),
        ({"format": "si", "decimals": "1", "units": "mbar"}, -8e-8, "-80.0 pbar"),
        ({"format": "si", "decimals": "1", "units": "W"}, 999_960.0, "1.0 MW"),
        ({"format": "si", "decimals": "0", "units": "m"}, 0.0, "0 m"),
        ({"format": "si", "decimals": "0", "units": "A"}, 5e-324, "5e-324 A"),
        ({"format": "hex"}, 31.0, "0x1F"),
        ({"format": "hex", "type": "int"}, exact(2**64 - 1), "0xFFFFFFFFFFFFFFFF"),
        ({"format": "bin", "type": "int"}, 5.0, "0b0101"),
        ({"type": "int"}, exact(9007199254740993), "9007199254740993"),
        ({"type": "array", "decimals": "0", "units": "V"}, Array([1, 2, 3]), "3 values: 1, 2, 3 V"),
    ],
)
def test_a_value_is_shown_in_its_format(row, cells, value, shown):
    assert row(**cells).show(value) == shown


@pytest.mark.parametrize(
    ("states", "off", "on"),
    [
        ("1=OFF|2=LOW|3=HIGH", 1, 2),
        ("1=ON|2=OFF", 2, 1),
        ("1=Auto|0=Hand", 0, 1),
        ("1=OFF|0=ON", 1, 0),
        ("A|4=B|C", 0, 4),
    ],
)
def test_states_lie_in_order_from_the_resting_one(row, states, off, on):
    parameter = row(states=states)
    assert (parameter.off, parameter.on, parameter.starting_value) == (off, on, off)
    levels = range(len(parameter.states))
    assert [parameter.level(parameter.at_level(level)) for level in levels] == list(levels)


def test_a_state_is_taken_by_its_name_its_code_or_as_the_list_has_it(row):
    parameter = row(states="1=OFF|2=LOW|0x10=FAULT|17=FAULT")
    assert [parameter.parse(word) for word in ("low", "2", "2=LOW", "0x11", "fault")] == [2, 2, 2, 16, 16]
    assert row(states="<=5|>5").states == ("<=5", ">5")


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({"states": "1=A|1=B"}, "the code 1 is given to both A and B"),
        ({"states": "1=|2=B"}, "each needs a name"),
        ({"invalid": "0x8000|high"}, "invalid: cannot read high"),
        ({"format": "hexa"}, "did you mean hex"),
        ({"format": "sci", "type": "text"}, "is for numbers"),
        ({"type": "array", "hi": "5"}, "such as max(P)"),
        ({"simulate": "max(P) + P", "type": "array"}, "P is an array; use at"),
        ({"simulate": "sum(P)"}, "sum takes a parameter of the type array"),
        ({"access": "w", "readback": "P"}, "readback: P is write-only"),
    ],
)
def test_a_cell_that_cannot_be_used_is_named(row, cells, fault):
    found = row(**cells)
    assert found.startswith("parameters.csv:2: ")
    assert fault in found


@pytest.mark.parametrize(
    ("invalid", "bad", "good"),
    [
        ("0x8000", [-32768, 32768], [-1, 0]),
        ("0xFFFFFFFF", [-1, 2**32 - 1], [65535]),
        (">=0x7FF0|<-5", [32752, -6], [0]),
    ],
)
def test_where_a_link_knows_no_width_the_digits_of_a_pattern_give_it(invalid, bad, good):
    rules = parse_rules(invalid, parse_number, words=False)
    assert [bool(matching_rule(rules, exact(raw))) for raw in bad + good] == [True] * len(bad) + [False] * len(good)


def test_browsing_suspects_only_the_usual_signs_for_no_value():
    shown = ("-32768", "65535", "-9999.0", "3.4e38", "0x7FFF", "21.5", "0", "OPEN", "")
    assert [bool(invalid_reading_advice(text)) for text in shown] == [True] * 5 + [False] * 4


@given(st.binary(max_size=20), st.text(st.characters(exclude_categories=()), max_size=20))
def test_whatever_a_device_sends_becomes_one_line_that_can_be_stored(data, text):
    for result in (decode_device_text(data), printable_text(text)):
        assert not has_controls(result.encode().decode())


def test_a_byte_of_a_code_page_is_mended_and_half_a_character_is_marked():
    assert (decode_device_text(b"St\xf6rung\0old"), printable_text("St\udcf6rung"), printable_text("cut \ud83d")) == (
        "Störung",
        "Störung",
        "cut �",
    )


def test_a_whole_number_keeps_its_digits_in_any_spelling_and_a_fraction_is_no_state(row):
    counter = row(type="int")
    assert [int(counter.parse(text)) for text in ("12345678901234567e2", "9007199254740993e0")] == [
        1234567890123456700,
        9007199254740993,
    ]
    with pytest.raises(InputError, match="not a whole number"):
        counter.parse("9007199254740993.5")
    assert counter.format(counter.coerce(9.007199254740993e18)) == "9.0072e+18"
    assert row(states="1=OFF|2=LOW|3=HIGH").coerce(2.5) is None
