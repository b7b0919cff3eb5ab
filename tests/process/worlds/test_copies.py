"""Private copies of the simulator."""

import pytest

from console import data_files
from console.process.worlds.curve import Curve
from console.protocol.messages import Finding, Series
from tests.support.bench import decoded
from tests.support.peers import eventually
from tests.support.plants import only, tank


def copied(bench, number=1, speed="MAX", source=0):
    bench.flag = f"TEST {number}"
    assert bench.ask(f"COPY {source} {speed}").outcome.name == "OK"
    return bench


def waited(bench, request):
    id = bench.send("AWAIT", request)
    while not any(line.startswith(f"{bench.flag} OK {id} ") for line in bench.lines[-20:]):
        bench.engine.tick()
    return bench.reply(id).reading


def test_rule_4_a_copy_starts_from_the_live_values_and_reaches_no_equipment(plant, process, plc):
    plc.set("hr", 1, 63)
    bench = copied(process(plant(tank("plc"), settings=plc.settings())))
    bench.set("VALVE", 1)
    reading = waited(bench, "60 LEVEL <= 23 0")
    assert (reading.value, reading.time) == pytest.approx((23, 10), abs=0.41)
    bench.flag = ""
    eventually(plc.polled_again())
    assert (bench["LEVEL"], bench["VALVE"], plc.writes) == (63, 0, [])
    assert "keeps its own time" in bench.refused("SPEED 10")


@pytest.mark.parametrize("flag", ["TEST 2", "TEST 0", "TEST x", "TEST"])
def test_rule_4_a_request_whose_flag_names_no_copy_is_never_taken_as_live(plant, process, flag):
    bench = process(plant())
    bench.tell(f"{flag} SET 50 FLOW.SP 9")
    assert "ERROR" in bench.lines[-1]
    assert bench["FLOW.SP"] == 5


def test_rule_4_a_copy_stores_nothing_in_memory(plant, process, tmp_path):
    copied(process(plant())).set("NOTE", '"trial"')
    assert not (tmp_path / "data/memory.json").exists()


def test_with_the_equipment_absent_it_starts_from_initial_and_says_so(plant, process, plc):
    plc.stop()
    bench = copied(process(plant(tank("plc"), settings=plc.settings())))
    assert (bench["LEVEL"], bench.quality("LEVEL")) == (40, "GOOD")
    assert "TEST 1 FINDING 1 LEVEL INITIAL 0.000" in bench.lines


def test_its_clock_pauses_and_runs_faster_while_the_live_one_does_not(plant, process):
    bench = copied(process(plant(only("name,link,simulate\nT,sim,integrate(1)"))), speed="0")
    bench.run(2)
    assert bench["T"] == 0
    bench.ask("SPEED 10")
    bench.run(2)
    assert bench["T"] == pytest.approx(20, abs=0.11)
    bench.flag = ""
    assert bench["T"] == pytest.approx(4, abs=0.11)


def test_a_copy_of_the_boiler_foretells_what_the_boiler_then_does(process):
    boiler = process(data_files.EXAMPLES / "boiler")
    boiler.set("STEAM.DEMAND", 45)
    boiler.run(10)
    waited(copied(boiler), "30")
    foretold, boiler.flag = boiler["DRUM.LEVEL"], ""
    boiler.run(30)
    assert boiler["DRUM.LEVEL"] == foretold


def test_a_tracked_curve_is_thinned_and_keeps_a_spike_of_one_step(plant, process):
    bench = copied(process(plant(only('name,link,hi,simulate\nX,sim,5,"9 if 777.65 < time < 777.75 else 0"\nY,sim'))))
    bench.ask("TRACK")
    waited(bench, "2000")
    id = bench.ask("RECALL").id
    series, *findings = [m for m in map(decoded, bench.lines) if isinstance(m, Series | Finding)]
    assert len(series.points) < 610
    assert (777.7, 9) in series.points
    assert findings == [Finding(id, "X", "HI", 777.7), Finding(id, "Y", "UNMODELLED")]


def test_a_curve_ends_on_its_last_value_when_several_come_in_one_instant():
    curve = Curve()
    for seconds, value in ((0, 0), (0, 1), (5, 1), (5, 0)):
        curve.add(seconds, value)
    assert curve.points() == ((0, 0), (0, 1), (5, 1), (5, 0))
