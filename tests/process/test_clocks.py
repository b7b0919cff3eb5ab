"""Steps of the system clock, and daylight saving."""

import time
from contextlib import closing

import pytest

from console.history import archive
from console.history.database import connect
from console.history.events import EventStore
from console.history.samples import GAP, SampleStore
from tests.support.bench import Bench
from tests.support.plants import only, procedures

LIST = """\
name,link,type,min,max,access,slew,initial,hi,alarm_delay,simulate
MAGNET,sim,real,0,100,rw,1,0,,,
KICK,sim,bool,,,rw,,,,,
HOT,sim,real,,,rw,,5,1,,
SLOW,sim,real,,,rw,,0,1,10s,
COUNT,sim,real,,,r,,0,,,time
"""
BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"
SPRING, AUTUMN = 1774746000, 1792890000  # when its clocks change in 2026
YEARS = 3e8


@pytest.mark.parametrize(
    ("epoch", "step"), [(1e9, 3600), (1e9, -3600), (1e9, YEARS), (1e9, -YEARS), (SPRING - 4, 0), (AUTUMN - 4, 0)]
)
def test_no_wait_ramp_pulse_delay_shelf_or_order_is_disturbed(plant, tmp_path, zone, monkeypatch, epoch, step):
    zone(BERLIN)
    assert step or time.localtime(epoch).tm_isdst != time.localtime(epoch + 8).tm_isdst
    monkeypatch.setattr(Bench, "epoch", epoch)
    with closing(Bench(plant(only(LIST)), tmp_path)) as bench:
        bench.ask("SHELVE HOT 10")
        for line in ("SET MAGNET 10", "PULSE KICK 10 1", "SET SLOW 2"):
            bench.send(*line.split(" ", 1))
        wait = bench.send("AWAIT", "10")

        def state():
            alarms = {name: alarm.state.value for name, alarm in bench.alarms.items() if name != "SYSTEM.CLOCK"}
            return bench["MAGNET"] == 10, bench["KICK"], alarms, any(f"OK {wait} " in line for line in bench.lines)

        bench.run(4)
        bench.epoch += step
        bench.run(5.7)
        assert state() == (False, 1, {"HOT": "SHELVED"}, False)
        assert ("SYSTEM.CLOCK" in bench.alarms) == (step < 0)
        assert step < 0 or bench.alarms["HOT"].until == pytest.approx(bench.epoch + 10, abs=0.2)
        bench.run(0.6)
        assert state() == (True, 0, {"HOT": "UNACK", "SLOW": "UNACK"}, True)
    with closing(connect(tmp_path)) as database:
        samples = SampleStore(database).listed("COUNT", 0, 2**60, text=False)
        events = [event.kind for event in EventStore(database).between(0, 2**40) if event.name == "HOT"]
    counts = [value for _, value, quality in samples if quality != GAP]
    assert counts == sorted(counts)
    assert len(counts) > 100
    assert len(samples) - len(counts) == 1 + (step > 0)
    assert events == ["RAISED", "ACTION", "SHELVED", *["CHANGED"] * (step > 0), "NORMAL", "RAISED"]


def test_the_stamps_catch_up_with_a_clock_that_was_set_back(plant, process):
    bench = process(plant(only(LIST)))
    bench.epoch -= 30
    bench.run(2)
    assert "set back by 30 s" in bench.alarms["SYSTEM.CLOCK"].text
    bench.run(59)
    assert bench.alarms["SYSTEM.CLOCK"].state.value == "RETURNED"
    assert bench.engine.live.clocks[0] == bench.epoch + bench.now


def test_a_clock_that_leaps_years_ahead_does_not_age_history_out(plant, process, monkeypatch):
    monkeypatch.setattr(archive, "FORGET_PERIOD", 0.0)
    monkeypatch.setattr(archive, "FLUSH_PERIOD", 0.0)
    bench = process(plant(only(LIST)))
    bench.ask("SERVICE HOT OUT")
    for step in (0, 0, YEARS, 0, 0):
        bench.epoch += step
        bench.run(1)
        bench.lines.clear()
        bench.ask("EVENTS 1 0 100 ACTION")
    assert any(line.startswith("PAST") for line in bench.lines)


@pytest.mark.parametrize("step", [-86400, 86400])
def test_a_console_whose_clock_steps_keeps_its_waits_and_its_values(console, plant, monkeypatch, step):
    operator = console(plant(procedures(stay="SET GEAR SLOW; WAIT 1h; SET GEAR FAST")))
    operator.window.submit("RUN stay")
    operator.until(lambda: operator.value("GEAR") == "SLOW")
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + step)
    operator.do("WAIT 1.2s", "SET FLOW.SP 9")
    assert (operator.value("GEAR"), operator.value("FLOW.SP")) == ("SLOW", "9 L/s")
