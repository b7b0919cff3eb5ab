import os
import threading
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.language.parameters import Parameter, Type
from console.plant.links import instrument_patterns
from tests.support.equipment import HeaterBoard
from tests.support.plants import load, only, opconsole

REAL, SWITCH = Parameter("P", "x"), Parameter("P", "x", type=Type.BOOL, states=("OFF", "ON"))


@pytest.mark.parametrize(
    ("pattern", "line", "parameter", "value"),
    [
        ("", "+1.25000E+01", REAL, 12.5),
        ("", "21.5 °C", REAL, 21.5),
        ("", "ON", SWITCH, 1),
        ("t={value}", "out=3 t=21.5 h=40", REAL, 21.5),
        ("{},{value},{}", "1, -2 ,3", REAL, -2),
        ("pump {value}", "pump   off, 3 A", SWITCH, 0),
        ("t={value}", "out=3", REAL, None),
        ("", "ERR 113", REAL, ValueError),
        ("", "9.91E37", REAL, ValueError),
        ("", "21.521.6", REAL, ValueError),
        ("", "21.\xff5", REAL, ValueError),
    ],
)
def test_a_pattern_finds_the_value_or_says_that_there_is_none(pattern, line, parameter, value):
    field = instrument_patterns.Pattern.parse(pattern).find(line)
    if value is ValueError:
        with pytest.raises(ValueError, match="is not a number"):
            instrument_patterns.reading(field, parameter)
    else:
        assert (field and instrument_patterns.reading(field, parameter)[0]) == value


@given(st.text("{}value,=T 1.e-", max_size=25), st.text("{},=T 1.e-9\xff", max_size=40))
def test_no_pattern_and_no_line_can_raise_anything_else(pattern, line):
    with suppress(InputError, ValueError):
        if (field := instrument_patterns.Pattern.parse(pattern + "{value}").find(line)) is not None:
            assert abs(instrument_patterns.reading(field, REAL)[0]) < instrument_patterns.NO_NUMBER


@pytest.mark.parametrize(
    ("write", "parameter", "raw", "filled"),
    [
        ("VOLT {value:.1f}", REAL, 1.26, ("VOLT 1.3", 1.3)),
        ("Q1 {value}", REAL, 0.0, ("Q1 0", 0)),
        ("P{value:03d}", REAL, 7.4, ("P007", 7)),
        ("OUTP {state}", SWITCH, 1.0, ("OUTP ON", 1)),
    ],
)
def test_a_template_spells_the_value(write, parameter, raw, filled):
    from dataclasses import replace

    assert instrument_patterns.fill(replace(parameter, write=write), raw) == filled


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("A,x,R1,rw,Q1", "write needs a line with {value}"),
        ("A,x,R1,rw,Q1 {value} {value.__class__}", "a place is {value}"),
        ("A,x,T1,r,,T=", "needs one {value}"),
        ("A,x,T1\nB,x,", "or none has"),
    ],
)
def test_a_declaration_that_could_send_something_unmeant_is_a_fault(plant, rows, fault):
    files = only(f"name,link,address,access,write,pattern\n{rows}")
    (found,) = load(plant(files, settings='[links.x]\nurl = "serial:///dev/null"'))[1]
    assert fault in found


BOARD = "name,link,address,access,write\nT1,x,T1\nT2,x,T2\nHEAT,x,R1,rw,Q1 {value}"


@pytest.mark.parametrize("lateness", [0.4, 0.75, 1.3, 2.6])
def test_a_late_reply_is_never_taken_for_the_next_querys(peer, joined, lateness):
    board = peer(HeaterBoard)
    board.steer(T1=11)
    bench = joined(board, BOARD, timeout="300ms")
    bench.ask("SUBSCRIBE 0 T1 T2 HEAT")
    board.steer(late={"T1": lateness})
    bench.until(lambda: bench.reported("T2")[-1].quality)
    bench.until(lambda: not any(bench.reported(name)[-1].quality for name in ("T1", "T2", "HEAT")))
    assert [bench[name] for name in ("T1", "T2", "HEAT")] == [11, 22, 0]
    assert [{reading.value for reading in bench.reported(name)} for name in ("T1", "T2", "HEAT")] == [{11}, {22}, {0}]


def test_a_query_that_is_never_answered_spoils_only_its_own_parameter(peer, joined):
    board = peer(HeaterBoard)
    board.steer(mute=["T1"])
    bench = joined(board, BOARD, timeout="200ms")
    bench.until(lambda: [bench.quality(name) for name in ("T1", "T2")] == ["BAD", "GOOD"])
    assert (bench.engine.live.cause("T1"), "LINK.x" in bench.alarms) == ("no reply to T1", False)


def test_the_heater_board_hears_only_its_own_commands_and_its_rounding_is_no_failure(peer, joined):
    board = peer(HeaterBoard)
    bench = joined(board, BOARD)
    assert (bench.set("HEAT", 33.333), bench["T2"]) == (33.33, 22)
    assert "reads 100" in bench.refused("SET HEAT 150")
    assert (set(board.steer()["heard"]), board.writes) == ({"T1", "T2", "R1", "Q1"}, [33.333, 150])


@pytest.fixture
def stream(device):
    lines, ended = [b"temp=21.5 hum=40"], threading.Event()

    def speak():
        os.set_blocking(device.far, False)
        while not ended.wait(0.03):
            with suppress(BlockingIOError):
                device.send(*lines)

    speaker = threading.Thread(target=speak)
    speaker.start()
    yield lines
    ended.set()
    speaker.join()


def test_a_stream_is_browsed_read_and_stale_once_it_stops(device, stream, process, tmp_path):
    made = opconsole(
        "new", tmp_path / "made", "--from", f"serial://{device.path}", "--seconds", "1", "-o", "max_age=1s"
    )
    assert made.returncode == 0, made.stderr
    bench = process(tmp_path / "made")
    bench.link_is("UP")
    assert (bench["TEMP"], bench["HUM"]) == (21.5, 40)
    stream[:] = [b"temp=22"]
    bench.until(lambda: (bench["TEMP"], bench.quality("HUM")) == (22, "STALE"))
    stream.clear()
    bench.link_is("DOWN")
    with pytest.raises(BlockingIOError):
        os.read(device.far, 1)
