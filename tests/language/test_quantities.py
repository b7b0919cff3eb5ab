import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.language.quantities import (
    decimal_mark_of,
    format_duration,
    parse_duration,
    parse_number,
    parse_table_number,
)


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


@pytest.mark.parametrize(
    ("others", "with_comma", "with_point"),
    [
        *((shown, 2500, 2.5) for shown in ("0.5", "0.125", "1,234.5", "1,234,567", "1.5e3", "−１．５", "1'234.5")),
        *((shown, 2.5, 2500) for shown in ("0,5", "1234,567", "1.234,5", "1.234.567", "1,5E-3", "１，５")),
        *((shown, None, 2.5) for shown in ("7", "1.125", "1,125", "1'234", "0.5 0,5", "0.5 1.234,5")),
        ("0,5 1,234.5", None, None),
    ],
)
def test_thousands_are_read_only_where_the_other_numbers_leave_no_doubt(others, with_comma, with_point):
    for text, number in (("2,500", with_comma), ("2.500", with_point)):
        mark = decimal_mark_of([text, *others.split()])
        if number:
            assert parse_table_number(text, mark) == number
        else:
            with pytest.raises(InputError, match="ambiguous: write 2500 or"):
                parse_table_number(text, mark)


@given(st.integers(-(2**63), 2**64 - 1), st.sampled_from([",.", ".,", " ,", "'."]), st.booleans())
def test_every_digit_survives_grouping(number, marks, with_zeros):
    text = f"{number:,}".replace(",", marks[0]) + f"{marks[1]}00" * with_zeros
    assert int(parse_table_number(text, marks[1])) == number


@pytest.mark.parametrize(
    ("text", "number"), [("－１２．５", -12.5), ("ー３。５", -3.5), ("０ｘ１Ｆ", 31), ("１Ｅ３", 1000)]
)
def test_a_full_width_number_is_read(text, number):
    assert parse_table_number(text, "") == number


@pytest.mark.parametrize("text", ["10²", "①", "½"])
def test_a_raised_or_circled_digit_is_not_taken_for_a_plain_one(text):
    with pytest.raises(InputError, match="not a number"):
        parse_table_number(text, "")


@given(st.integers(0, 10**9))
def test_a_duration_survives_being_written(milliseconds):
    assert parse_duration(format_duration(milliseconds / 1000)) == pytest.approx(milliseconds / 1000)


def test_a_duration_needs_its_unit():
    assert [parse_duration(text) for text in ("500ms", "5S", "2m", "1,5h", "7d")] == [0.5, 5, 120, 5400, 604800]
    with pytest.raises(InputError, match="give a unit"):
        parse_duration("5")
