import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.language.quantities import format_duration, parse_duration, parse_number, parse_table_number


@pytest.mark.parametrize(
    ("text", "number"), [("1,5", 1.5), ("0,125", 0.125), ("−3", -3), ("1.500", 1.5), ("1e3", 1000)]
)
def test_a_typed_number_may_have_a_decimal_comma(text, number):
    assert parse_number(text) == number


def test_a_comma_that_could_group_thousands_is_refused():
    with pytest.raises(InputError, match=r"ambiguous: write 1500 or 1\.5"):
        parse_number("1,500")


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "", "1_000", "0x1G", "1,2,3", "٣", "5%"])
def test_what_is_not_a_finite_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_a_table_settles_a_doubtful_number_by_its_other_cells():
    assert parse_table_number("1,500", ",") == 1.5
    assert parse_table_number("1.234,5", "") == parse_table_number("1,234.5", "") == 1234.5
    assert parse_table_number("12\xa0000", "") == 12000
    for text, mark in (("1,500", ""), ("1,500", "."), ("1.500", ",")):
        with pytest.raises(InputError, match="ambiguous"):
            parse_table_number(text, mark)


@given(st.integers(0, 10**9))
def test_a_duration_survives_being_written(milliseconds):
    assert parse_duration(format_duration(milliseconds / 1000)) == pytest.approx(milliseconds / 1000)


def test_a_duration_needs_its_unit():
    assert [parse_duration(text) for text in ("500ms", "5S", "2m", "1,5h", "7d")] == [0.5, 5, 120, 5400, 604800]
    with pytest.raises(InputError, match="give a unit"):
        parse_duration("5")
