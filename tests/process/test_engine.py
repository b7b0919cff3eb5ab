import json

import pytest

from tests.support.plants import only

HEAD = "name,link,address,min,max,access,initial,period,deadband,simulate\n"


def test_rule_3_the_process_itself_refuses_and_never_clamps(plant, process):
    bench = process(plant())
    assert bench.refused("SET FLOW.SP 900") == "FLOW.SP takes -50 to 100 L/s"
    assert bench.refused("ADJUST FLOW.SP 96") == "FLOW.SP takes -50 to 100 L/s"
    assert bench.refused("SET LEVEL 1") == "LEVEL is read-only"
    assert bench.refused("SET GEAR 3") == bench.refused("SET GEAR 0.5") == "GEAR takes STOP, SLOW or FAST"
    assert bench.refused('SET FLOW.SP "5"')
    assert bench.refused("SET FLOW.SP nan")
    assert (bench["FLOW.SP"], bench["LEVEL"], bench["GEAR"]) == (5, 40, 0)


def test_a_bounded_adjustment_stops_at_the_limit(plant, process):
    bench = process(plant())
    assert bench.ask("ADJUST flow.sp 500 BOUNDED").reading.value == 100
    assert bench.ask("ADJUST FLOW.SP -0.1").reading.value == 99.9


def test_values_are_reported_only_on_change(plant, process):
    bench = process(plant())
    bench.ask("SUBSCRIBE 0.1 FLOW.SP LEVEL")
    bench.run(5)
    bench.set("FLOW.SP", 6)
    bench.ask("UNSUBSCRIBE FLOW.SP")
    bench.set("FLOW.SP", 7)
    bench.run(1)
    assert [reading.value for reading in bench.reported("FLOW.SP")] == [5, 6]
    assert len(bench.reported("LEVEL")) == 1
    assert sum(line.startswith("BEAT") for line in bench.lines) in (6, 7)


def test_the_slower_of_the_asked_and_the_listed_period_holds(plant, process):
    bench = process(plant(only(HEAD + "A,sim,,,,,,,,time\nB,sim,,,,,,,,time\nC,sim,,,,,,2s,,time")))
    bench.ask("SUBSCRIBE 0.1 A C")
    bench.ask("SUBSCRIBE 1 B")
    bench.run(10)
    assert [len(bench.reported(name)) - 1 for name in "ABC"] == pytest.approx([100, 10, 5], abs=1)


def test_the_last_of_a_burst_is_not_lost_to_the_rate_limit(plant, process):
    bench = process(plant(only(HEAD + 'A,sim,,,,,,,,"min(time, 0.5)"')))
    bench.ask("SUBSCRIBE 2 A")
    bench.run(3)
    assert [reading.value for reading in bench.reported("A")] == [0, 0.1, 0.5]


def test_a_deadband_hides_small_changes_but_not_a_write(plant, process):
    bench = process(plant(only(HEAD + "A,sim,,,,,,,1,time\nB,sim,,,,rw,,,1,")))
    bench.ask("SUBSCRIBE 0.1 A B")
    bench.set("B", 0.2)
    bench.run(3.5)
    assert [reading.value for reading in bench.reported("A")] == pytest.approx([0, 1, 2, 3])
    assert [reading.value for reading in bench.reported("B")] == [0, 0.2]


def test_a_shorter_period_makes_the_simulator_step_faster(plant, process):
    bench = process(plant(only(HEAD + "N,sim,,,,,,20ms,,N + 1")))
    bench.run(1)
    assert bench["N"] == 50


def test_a_calculation_follows_its_inputs_and_their_quality(plant, process):
    bench = process(plant(only(HEAD + "TWICE,calc,2 * SHARE\nSHARE,calc,1 / A\nA,sim,,,,rw,4")))
    assert bench["TWICE"] == 0.5
    bench.set("A", 0)
    assert (bench.quality("SHARE"), bench.quality("TWICE")) == ("BAD", "BAD")
    assert bench.set("A", 2) == 2
    assert (bench["TWICE"], bench.quality("TWICE")) == (1, "GOOD")


def test_memory_is_kept_across_restarts(plant, process, tmp_path):
    folder = plant()
    process(folder).set("NOTE", '"pump%20%E6%B8%A9"')
    assert process(folder)["NOTE"] == "pump 温"
    assert json.loads((tmp_path / "data/memory.json").read_text()) == {"format": 1, "values": {"note": "pump 温"}}


@pytest.mark.parametrize("content", ['{"format": 1, "val', '{"format": 2, "values": {}}'])
def test_a_memory_file_that_cannot_be_read_is_left_alone(plant, process, tmp_path, content):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/memory.json").write_text(content)
    bench = process(plant())
    assert bench.quality("NOTE") == "BAD"
    assert "memory.json" in bench.refused('SET NOTE "x"')
    assert (tmp_path / "data/memory.json").read_text() == content


def test_a_line_that_makes_no_sense_gets_an_error_and_changes_nothing(plant, process):
    bench = process(plant())
    for line in ("SET 7 FLOW.SP 1HELLO opconsole 1", "FLY 8", "\xff", "DATA 1 LEVEL=3"):
        bench.tell(line)
    assert [line.split()[:2] for line in bench.lines[-4:]] == [["ERROR", id] for id in "7800"]
    assert (bench["FLOW.SP"], bench["LEVEL"]) == (5, 40)
