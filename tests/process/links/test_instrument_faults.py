"""Instruments that echo, speak unasked or are slow, and the kinds of value that they can have."""

import math
from collections import defaultdict
from dataclasses import replace

import pytest

from console.language.notation import Notation
from console.language.parameters import Parameter, Type
from console.language.whole_numbers import exact
from console.plant.links import instrument_patterns
from console.process.links.instrument.link import _fields
from tests.support.plants import only
from tests.support.scripted_instrument import ScriptedInstrument

BIG = 2**53 + 1
REAL = Parameter("P", "x")
COUNT, LIST = replace(REAL, type=Type.INT), replace(REAL, type=Type.ARRAY)
FAN = replace(REAL, type=Type.ENUM, states=("OFF", "HIGH"), codes=((1.0,), (26.0,)))
COLUMNS = "name,link,address,access,write,type,pattern\n"
ROWS = "A,x,A?\nNOTE,x,N?,,,text\nSP,x,SP?,rw,SP {value}\nGO,x,,w,GO {value}"
READINGS = {"A?": "11", "N?": "idle", "SP?": "0"}


@pytest.fixture
def scripted(device, plant, process):
    made = []

    def start(answer, rows=ROWS, stream="", **settings):
        made.append(instrument := ScriptedInstrument(device, answer, stream))
        bench = process(plant(only(COLUMNS + rows), settings=instrument.settings(**settings)))
        bench.link_is("UP")
        bench.seen, handle, readings = defaultdict(list), bench.engine.handle, bench.engine.live.table.readings

        def watch(event):
            """A subscription would merge a wrong value away."""
            handle(event)
            for name, reading in readings.items():
                bench.seen[name].append(reading)

        bench.engine.handle = watch
        return instrument, bench

    yield start
    for instrument in made:
        instrument.close()


def good_values(bench, name):
    return {reading.value for reading in bench.seen[name] if not reading.quality}


def goes_on(instrument, bench):
    count = len(instrument.heard)
    bench.until(lambda: len(instrument.heard) > count + 12)


@pytest.mark.parametrize(
    ("option", "echo"),
    [
        ("write_reply = false", [0.02, "5\n"]),
        ("write_reply = false", [0.3, "5.00\n"]),
        ("write_reply = false", ["SP ", 0.02, "5\n"]),
        ("write_reply = true", ["OK\n", 0.02, "SP 5\n"]),
        ("write_reply = true", ["> sp 5\n", 0.02, "5\n"]),
        ("", ["SP 5\n", 0.02, "OK\n", 0.02, "5\n"]),
    ],
)
def test_the_echo_of_a_write_is_no_reading_and_no_read_back(scripted, option, echo):
    instrument, bench = scripted(lambda line: [READINGS[line] + "\n"] if "?" in line else echo, more=option)
    assert "did not take" in bench.refused("SET SP 5")
    assert [good_values(bench, name) for name in ("A", "NOTE", "SP")] == [{11}, {"idle"}, {0}]
    assert instrument.heard.count("SP 5") == 1


def test_a_reply_that_is_spelled_like_the_write_is_still_read(scripted):
    state = ["SP 0"]
    _, bench = scripted(
        lambda line: [state[-1] + "\n"] if "?" in line else state.append(line) or [],
        "SP,x,SP?,rw,SP {value},,SP {value}",
        more="write_reply = false",
    )
    assert [bench.set("SP", value) for value in (5, 5, 6)] == [5, 5, 6]


@pytest.mark.parametrize("stray", [["99\n", 0.02], ["ALARM\n"], [0.7]])
@pytest.mark.parametrize("habit", ["{}\n", "{query}\n{}\nOK\n"])
def test_an_unasked_or_late_line_shifts_no_reply(scripted, stray, habit):
    strays = []

    def answer(line):
        first, *rest = habit.format(READINGS[line], query=line).splitlines(keepends=True)
        return [*(strays.pop() if strays and line == "A?" else ()), first, 0.005, *rest]

    instrument, bench = scripted(answer)
    strays.append(stray)
    goes_on(instrument, bench)
    assert [good_values(bench, name) for name in ("A", "NOTE", "SP")] == [{11}, {"idle"}, {0}]


def test_a_stream_does_not_take_the_echo_of_a_write(scripted):
    rows = "A,x,\nSP,x,,rw,sp={value},,sp={value}"
    instrument, bench = scripted(lambda line: [0.02, line + "\n", "5\n", 0.1], rows, stream="11\nsp=0\n")
    assert "did not take" in bench.refused("SET SP 5")
    assert (good_values(bench, "A"), good_values(bench, "SP"), instrument.heard) == ({11}, {0}, ["sp=5"])


@pytest.mark.parametrize(
    ("option", "answer", "outcome"),
    [
        ("write_reply = true", "OK\n", "OK"),
        ("write_reply = true", "ERR 3\n", "ERROR"),
        ("write_reply = true", "", "UNKNOWN"),
        ('write_ok = "done"', "busy\n", "UNKNOWN"),
        ("write_reply = false", "", "OK"),
    ],
)
def test_a_write_only_change_is_sent_once_and_judged_by_its_answer(scripted, option, answer, outcome):
    instrument, bench = scripted(lambda line: [answer], "GO,x,,w,GO {value}", more=option, timeout="300ms")
    assert bench.ask("SET GO 8e-8").outcome.name == outcome
    bench.until(lambda: instrument.heard)
    assert (instrument.heard, bench.link.state.name) == (["GO 8e-08"], "UP")


def test_a_long_reply_on_a_slow_line_is_waited_for(scripted):
    steps = [step for n in range(20) for step in (f"{n:5},", 0.025)]
    _, bench = scripted(lambda line: [*steps, "\n"], "W,x,W?,,,array", more="baud = 2400", timeout="200ms")
    assert list(bench["W"]) == list(range(20))


def test_a_reply_past_the_limit_is_bad(scripted):
    _, bench = scripted(lambda line: ["x" * 4097 + "\n"], "NOTE,x,N?,,,text")
    assert (bench["NOTE"], bench.engine.live.cause("NOTE")) == (None, "the reply is over 4096 bytes long")


@pytest.mark.parametrize(
    ("field", "parameter", "value"),
    [
        (f"{BIG} counts", COUNT, BIG),
        ("+9.007199254740993E+15", COUNT, BIG),
        ("0x1A", FAN, 26),
        ("#H1A", COUNT, 26),
        ("1, 2,3", LIST, [1, 2, 3]),
        ("1 2\t3", LIST, [1, 2, 3]),
        ("1,5;2,5", LIST, None),
        ("1,,3", LIST, None),
        ("1,OVER", LIST, None),
        ("OVER", REAL, None),
    ],
)
def test_a_reply_is_read_exactly_or_not_at_all(field, parameter, value):
    if value is None:
        with pytest.raises(ValueError, match="not a number"):
            instrument_patterns.reading(field, parameter)
    else:
        assert instrument_patterns.reading(field, parameter)[0] == value


def test_an_overflow_in_an_array_is_a_missing_number():
    assert list(map(math.isnan, instrument_patterns.reading("1,9.9E37", LIST)[0])) == [False, True]


@pytest.mark.parametrize(
    ("write", "parameter", "raw", "line"),
    [
        ("{value} {value:d} {value:.0f}", COUNT, exact(BIG), f"{BIG} {BIG} {BIG}"),
        ("{value} {state}", replace(REAL, notation=Notation.SI, units="A"), 8.125e-8, "8.125e-08 8.125e-08"),
        ("{value} {state}", replace(COUNT, notation=Notation.HEX, decimals=0), 26.0, "26 26"),
        ("{value} {state} {value:04X}", FAN, 26.0, "26 HIGH 001A"),
    ],
)
def test_a_write_has_every_digit_whatever_the_format_column_says(write, parameter, raw, line):
    assert instrument_patterns.fill(replace(parameter, write=write), raw) == (line, raw)


def test_browsing_offers_a_long_or_labelled_list_as_one_value():
    assert [list(_fields(line)) for line in (",".join("1" * 500), "fft=1,2,3")] == [["{value}"], ["fft={value}"]]
