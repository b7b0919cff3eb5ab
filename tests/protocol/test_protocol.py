import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.readings import Quality, Reading
from console.language.readings import Test as Comparison
from console.protocol import codec as p
from console.protocol import messages

IDS = st.integers(1, 10**9)
NAMES = st.text(min_size=1, max_size=12)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
VALUES = NUMBERS | st.text(max_size=20)
READINGS = st.builds(Reading, VALUES, st.sampled_from(Quality), st.just(1700000000.25))
MESSAGES = st.one_of(
    st.builds(messages.Set, IDS, NAMES, VALUES),
    st.builds(messages.Adjust, IDS, NAMES, NUMBERS, st.booleans()),
    st.builds(
        messages.Await, IDS, st.floats(0), NAMES, st.builds(Comparison, st.sampled_from(["<", "="]), VALUES, NUMBERS)
    ),
    st.builds(messages.Copy, IDS, IDS, st.floats(0)),
    st.builds(messages.Get, IDS, NAMES),
    st.builds(messages.Subscribe, IDS, st.floats(0, 100), st.lists(NAMES, max_size=3).map(tuple)),
    st.builds(messages.Reply, IDS, reading=READINGS),
    st.builds(messages.Data, st.dictionaries(NAMES, READINGS, min_size=1, max_size=4)),
)


@given(MESSAGES)
def test_rule_8_any_text_stays_text_on_one_ascii_line(message):
    (line,) = p.encode(message)
    assert line.isascii()
    assert line.isprintable()
    assert p.decode(line) == message


@given(
    st.sampled_from(["", "SET 1 ", "DATA 1 ", "OK 1 ", "LINK ", "HELLO opconsole ", "SUBSCRIBE 1 "]),
    st.text(max_size=20),
)
def test_any_line_is_a_message_or_a_protocol_error(head, tail):
    try:
        assert isinstance(p.decode(head + tail), messages.Message)
    except p.ProtocolError as error:
        assert "line" in str(error)


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "x", "", "5?FINE"])
def test_a_value_that_cannot_be_read_is_bad(text):
    readings = p.decode(f"DATA - A={text} B=2", now=7).readings
    assert readings == {"A": Reading(None, Quality.BAD, 7), "B": Reading(2, Quality.GOOD, 7)}


def test_many_values_share_lines_of_bounded_length():
    lines = p.encode(messages.Data({f"NAME.{n}": Reading(n / 7, Quality.GOOD, 1.0) for n in range(5000)}))
    assert len(lines) < 20
    assert max(map(len, lines)) < p.MOST_LINE_BYTES
    assert sum(len(p.decode(line).readings) for line in lines) == 5000


@given(st.lists(st.integers(1, 9), min_size=1))
def test_lines_do_not_depend_on_how_the_stream_is_cut(sizes):
    splitter, data, lines = p.LineSplitter(), b"GET 1 A\r\n\nSET 2 B 100\nSET 3 B 10", []
    for size in [*sizes, 100]:
        lines += splitter.feed(data[:size])
        data = data[size:]
    assert lines == ["GET 1 A", "SET 2 B 100"]  # the last may be the start of SET 3 B 100


def test_an_endless_line_is_refused():
    with pytest.raises(p.ProtocolError, match="65536"):
        p.LineSplitter().feed(b"x" * 70000)
