"""The emulator as a program, on pseudo-terminals."""

import pytest
import serial

from console.protocol.messages import Outcome
from tests.support.equipment import Tcu
from tests.support.peers import TIMEOUT
from tests.support.plants import load, only, opconsole

LIST = "name,link,address,access,scale,offset\nLEVEL,x,ch:40,r\nSP,x,sp:1,rw\nMODE,x,mode:1,rw\nTONS,x,cooling,rw"


@pytest.fixture
def emulator(tmp_path, noisy):
    class OnALine(Tcu):
        def start(self):
            self._writes = []

    unit = OnALine(tmp_path)
    unit.plug_in = lambda *flags: unit.run("--port", noisy.ends[0], *flags)
    yield unit
    unit.kill()


def test_at_a_terminal_the_clock_the_totals_and_the_log_survive_a_kill_and_set_points_do_not(emulator, noisy):
    def ask(line):
        port.write(line + b"\r")
        port.read_until(line[:2])
        return port.read_until(b">").decode()

    with serial.Serial(noisy.ends[1], timeout=TIMEOUT) as port:
        emulator.plug_in()
        assert b"ALARM 1 POWER UP" in port.read_until(b"UP\r\n>")
        assert "WHAT?" in ask(b"SA 1 \xff5")
        for line in (b"TS 12 15 0", b"CS 4711", b"SA 1 20", b"PB 15"):
            ask(line)
        assert emulator.writes == [20]
        emulator.kill()
        emulator.plug_in()
        port.read_until(b"POWER UP")
        assert b" 00004711 TON-HOURS" in port.read_until(b"15=")
        assert ("TIME 12:1" in ask(b"TM"), "SP 01 0 MANUAL" in ask(b"SR 1")) == (True, True)


def test_over_a_noisy_line_no_wrong_value_shows_and_no_write_is_doubled_or_changed(emulator, noisy, plant, process):
    emulator.plug_in("--master")
    emulator.set_level(72.5)
    settings = f'[links.x]\nurl = "tcu://{noisy.ends[1]}"\nperiod = "300ms"\ntimeout = "300ms"\nbaud = 115200'
    bench = process(plant(only(LIST), settings=settings))
    bench.ask("SUBSCRIBE 0 LEVEL")
    noisy.one_in, outcomes = 120, {}
    while noisy.spoiled < 20 and len(outcomes) < 100:
        bench.link_is("UP")
        outcomes[value] = bench.ask(f"SET SP {(value := len(outcomes) - 50)}").outcome
    noisy.one_in, written = 0, emulator.writes
    assert written == sorted(set(written))
    assert {v for v, outcome in outcomes.items() if outcome is Outcome.OK} <= set(written)
    assert set(written) <= {v for v, outcome in outcomes.items() if outcome is not Outcome.ERROR}
    assert (len(written) > 5, {reading.value for reading in bench.reported("LEVEL")} - {None}) == (True, {72.5})

    bench.link_is("UP")
    assert (bench.set("MODE", 0), bench["SP"], bench.set("TONS", 900)) == (0, 0, 900)
    assert "-50 to 50" in bench.refused("SET SP 51")
    emulator.rewire("LOOP 1 OPEN")
    bench.until(lambda: "open loop" in getattr(bench.alarms.get("LINK.x.sp1"), "text", ""))


@pytest.mark.parametrize(
    ("row", "link", "fault"),
    [
        ("A,x,ch:41,r", 'url = "tcu://h:1"', "parameters.csv:2: ch runs from 1 to 40"),
        ("A,x,ch:1,rw", 'url = "tcu://h:1"', "ch:1 can only be read"),
        ("A,x,hr:1,r", 'url = "tcu://h:1"', "write one such as ch:1, sp:1"),
        ("A,x,sp:1,r", 'url = "tcu://"', "with emulate = true"),
    ],
)
def test_check_knows_the_addresses(plant, row, link, fault):
    assert fault in load(plant(only(f"name,link,address,access\n{row}"), settings=f"[links.x]\n{link}"))[1][0]


def test_it_needs_one_line():
    assert [opconsole("emulate", "tcu", *more).returncode for more in ([], ["--port", "/no/such"])] == [2, 1]
