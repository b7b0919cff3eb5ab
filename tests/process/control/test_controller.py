"""Ramps, pulses, closed loops and releases, on a clock that the test moves."""

import json
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.parameters import Parameter
from console.process.control.ramps import Ramp
from console.protocol import messages as m
from tests.support.bench import decoded
from tests.support.plants import load, only

LIST = """\
name,link,address,type,min,max,access,slew,initial,simulate
MAGNET,{link},hr:0,real,0,100,rw,10,,
FREE,{link},hr:1,real,0,100,rw,,,
COUNT,{link},hr:2,int,0,100,rw,0.25,,
KICK,{link},coil:0,bool,,,rw,,,
FIELD,{link},hr:3.3-5,int,,,rw,,,
BIT,{link},hr:3.8,bool,,,rw,,,
BYTE,{link},hr:4.4-11,int,,,rw,,,
SEEN,{link},hr:5,real,,,r,,,FREE / 2
"""
GROUPS = "group,parameter,target,output,gain,tolerance,step,period\nSTEER,SEEN,20,FREE,1.5,0.5,10,1s\n"


@pytest.fixture
def sim(plant, process):
    return process(plant(only(LIST.format(link="sim"), groups_csv=GROUPS)))


@pytest.fixture
def folder(plant, plc):
    return plant(only(LIST.format(link="plc"), groups_csv=GROUPS), settings=plc.settings("5s"))


@pytest.fixture
def wired(folder, process):
    return process(folder)


def motions(bench):
    return [message for message in map(decoded, bench.lines) if isinstance(message, m.Motion)]


def test_a_slewed_parameter_moves_ten_times_a_second_and_never_jumps(wired, plc):
    asked = wired.send("SET", "MAGNET 12")
    wired.ask("GET MAGNET")
    wired.live_for(1.5)
    assert wired.reply(asked).outcome is m.Outcome.OK
    assert plc.writes == [(0, value) for value in range(1, 13)]
    assert [motion.kind for motion in motions(wired)] == ["RAMP", "NONE"]


def test_a_fractional_rate_writes_only_when_a_whole_unit_has_built_up(wired, plc):
    wired.send("SET", "COUNT 2")
    wired.ask("GET COUNT")
    wired.live_for(3.9)
    assert plc.writes == []
    wired.live_for(4.2)
    assert plc.writes == [(2, 1), (2, 2)]


@given(
    st.floats(-1000, 1000),
    st.floats(-1000, 1000),
    st.floats(5, 500),
    st.sampled_from([0, 0.1, 1]),
    st.lists(st.floats(0.1, 5), min_size=1),
)
def test_a_ramp_never_outruns_its_rate_turns_back_or_overshoots(start, target, rate, grain, pauses):
    ramp, now, values = Ramp(Parameter("P", "sim", grain=grain), start, target, rate, None, 0.0, None), 0.0, [start]
    while ramp.written != target:
        now += pauses[len(values) % len(pauses)]
        values.append(ramp.advance(now))
        ramp.written = values[-1]
        assert abs(values[-1] - start) <= rate * now * 1.01 + 1e-6
        assert abs(values[-1] - values[-2]) <= rate * 1.01 + grain
    slack = rate / 1000
    assert all((b - a) * (target - start) >= -slack * abs(target - start) for a, b in pairwise(values))
    assert all(min(start, target) - slack <= value <= max(start, target) + slack for value in values)


def test_adjust_adds_to_the_target_and_stop_leaves_the_value_where_it_is(sim):
    sim.send("SET", "FREE 50 RATE 5")
    sim.run(2)
    sim.ask("ADJUST FREE 70 BOUNDED")
    assert (sim["FREE"], motions(sim)[-1]) == (pytest.approx(10), m.Motion("FREE", "RAMP", 100, 5))
    assert "0 to 100" in sim.refused("ADJUST FREE 1")
    sim.ask("STOP FREE")
    sim.run(5)
    assert sim["FREE"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("SET MAGNET 101", "0 to 100"),
        ("SET MAGNET 50 RATE 41", "at most 40"),
        ("SET KICK 1 RATE 1", "not a number"),
        ("SET FREE 5 RATE -1", "cannot read"),
        ("SET SEEN 5 RATE 1", "read-only"),
        ("PULSE MAGNET 1 5", "slew"),
        ("PULSE FREE 1 500", "0 to 100"),
        ("PULSE KICK 0 1", "10ms"),
        ("ARM SET FREE 500", "0 to 100"),
    ],
)
def test_rule_3_the_process_refuses_a_motion_that_is_out_of_bounds(sim, line, reason):
    assert reason in sim.refused(line)
    assert motions(sim) == []


def test_a_ramp_from_outside_the_range_does_not_jump_into_it(plant, plc, process):
    plc.set("hr", 0, 103)
    bench = process(plant(only(LIST.format(link="plc")), settings=plc.settings("5s")))
    bench.send("SET", "MAGNET 99")
    bench.ask("GET MAGNET")
    bench.live_for(0.6)
    assert plc.writes == [(0, 102), (0, 101), (0, 100), (0, 99)]


def test_a_refused_first_step_is_the_answer(wired, plc):
    plc.steer(refuse=3)
    asked = wired.send("SET", "MAGNET 50")
    wired.ask("GET MAGNET")
    wired.live_for(0.5)
    assert "illegal value" in wired.reply(asked).reason
    assert len(plc.writes) == 1


def test_rule_7_a_lost_link_cancels_a_ramp(wired, plc):
    wired.send("SET", "MAGNET 90")
    wired.ask("GET MAGNET")
    wired.live_for(0.3)
    plc.stop()
    wired.link_is("DOWN")
    plc.start()
    wired.link_is("UP")
    wired.live_for(0.5)
    assert plc.writes == []
    assert "link plc is down" in motions(wired)[-1].reason


def test_a_ramp_gives_way_to_somebody_else_who_writes_its_register(wired, plc):
    wired.send("SET", "MAGNET 90")
    wired.ask("GET MAGNET")
    wired.live_for(0.3)
    plc.set("hr", 0, 60)
    wired.ask("GET MAGNET")
    wired.live_for(0.3)
    assert (plc.get("hr", 0), motions(wired)[-1].kind) == (60, "NONE")


def test_a_pulse_ends_on_time_and_a_retrigger_writes_nothing(wired, plc):
    wired.ask("PULSE KICK 1 1")
    wired.live_for(0.8)
    wired.ask("PULSE KICK 1 1")
    assert "being pulsed" in wired.refused("SET KICK 1")
    wired.live_for(0.9)
    assert plc.writes == [(0, 0xFF00)]
    wired.live_for(0.2)
    assert plc.writes == [(0, 0xFF00), (0, 0)]


def test_pulsed_fields_leave_their_neighbours_alone(wired, plc):
    plc.set("hr", 3, 0b1000_0000_0100_0001, 0xF00F)
    for line in ("PULSE FIELD 1 5", "PULSE BIT 0.5 1", "PULSE BYTE 0.5 165"):
        wired.ask(line)
    assert plc.get("hr", 3, 2) == [0b1000_0001_0110_1001, 0xFA5F]
    plc.set("hr", 3, 0b0000_0001_0110_1011)  # the device changes bits of its own meanwhile
    wired.live_for(0.6)
    assert plc.get("hr", 3, 2) == [0b0000_0000_0110_1011, 0xF00F]
    wired.live_for(0.5)
    assert plc.get("hr", 3) == 0b0000_0000_0100_0011
    assert "does not fit in 3 bits" in wired.refused("PULSE FIELD 1 8")


def test_a_pulses_end_does_not_wait_for_another_writes_read_back(wired, plc):
    plc.steer(keep={1: 5})
    wired.ask("PULSE KICK 0.2 1")
    stuck = wired.send("SET", "FREE 9")
    wired.until(lambda: (1, 9) in plc.writes)
    wired.run(0.3)
    wired.until(lambda: not plc.get("coil", 0))
    assert not any(line.startswith(f"ERROR {stuck} ") for line in wired.lines)


@pytest.mark.parametrize("held", ["pulse", "button"])
def test_rule_7_an_undelivered_release_is_a_priority_1_alarm_and_is_sent_when_the_link_returns(wired, plc, held):
    for line in ["PULSE KICK 1 1"] if held == "pulse" else ["ARM SET KICK 0", "SET KICK 1"]:
        wired.ask(line)
    plc.stop()
    wired.link_is("DOWN")
    assert "down" in wired.refused("SET FREE 5")
    if held == "button":
        assert "when the link returns" in wired.refused("SET KICK 0")
    wired.run(1.1)
    wired.until(lambda: "RELEASE.KICK" in wired.alarms)
    assert wired.alarms["RELEASE.KICK"].priority == 1
    plc.start()
    wired.until(lambda: wired.alarms["RELEASE.KICK"].state is m.AlarmState.RETURNED)
    wired.live_for(0.5)
    assert plc.writes == [(0, 0)]


def test_rule_2_nothing_is_owed_for_a_press_that_never_left(wired, plc):
    plc.stop()
    wired.link_is("DOWN")
    wired.ask("ARM SET KICK 0")
    for line in ("SET KICK 1", "SET KICK 0", "PULSE KICK 1 1"):
        assert "not sent" in wired.refused(line)
    plc.start()
    wired.link_is("UP")
    wired.live_for(1.5)
    assert (plc.writes, "RELEASE.KICK" in wired.alarms) == ([], False)


def test_a_refused_release_alarms_until_the_output_is_seen_to_be_off(wired, plc):
    wired.ask("ARM SET KICK 0")
    wired.set("KICK", 1)
    plc.steer(refuse=6)
    assert "device busy" in wired.refused("SET KICK 0")
    wired.live_for(0.3)
    assert wired.alarms["RELEASE.KICK"].state is m.AlarmState.UNACK
    plc.set("coil", 0, 0)
    wired.until(lambda: wired.alarms["RELEASE.KICK"].state is m.AlarmState.RETURNED)
    assert len(plc.writes) == 2


def test_rule_7_a_console_that_falls_silent_is_let_go_of_once(sim):
    sim.set("FREE", 10)
    sim.ask("ARM ADJUST FREE -5")
    sim.ask("ADJUST FREE 5")
    for _ in range(5):
        sim.run(1)
        sim.tell("BEAT")
    assert sim["FREE"] == 15
    sim.run(3.1)
    assert sim["FREE"] == 10
    assert sim.ask("ADJUST FREE -5").reading.value == 10


def test_rule_7_a_new_greeting_lets_go_and_stops_the_old_consoles_ramps(sim):
    sim.ask("ARM SET KICK 0")
    sim.set("KICK", 1)
    sim.send("SET", "MAGNET 90")
    sim.run(1)
    sim.tell("HELLO opconsole 1")
    sim.run(1)
    assert (sim["KICK"], sim["MAGNET"]) == (0, pytest.approx(10))


@pytest.mark.parametrize(("age", "writes"), [(5, [(0, 0)]), (5000, [])])
def test_what_a_dead_process_held_is_let_go_if_that_was_recent_and_alarmed_if_not(
    folder, process, plc, tmp_path, age, writes
):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/releases.json").write_text(json.dumps({"format": 1, "releases": {"KICK": [0.0, 1e9 - age]}}))
    plc.set("coil", 0, 1)
    bench = process(folder)
    bench.live_for(0.3)
    assert plc.writes == writes
    assert bench.alarms["RELEASE.KICK"].state.name == ("RETURNED" if writes else "UNACK")


def test_a_group_is_held_at_its_target_only_while_it_is_on(sim):
    sim.run(3)
    assert sim["FREE"] == 0
    sim.set("STEER", 1)
    sim.run(1.5)
    assert sim["FREE"] == 20  # two corrections of at most `step`
    sim.run(10)
    assert sim["SEEN"] == pytest.approx(20, abs=0.5)
    sim.set("FREE", 3)
    sim.run(3)
    assert (sim["STEER"], sim["FREE"]) == (0, 3)
    assert "changed from outside" in sim.alarms["GROUP.STEER"].text


def test_rule_5_a_group_rests_through_an_outage_and_stops_at_the_limit(wired, plc):
    plc.stop()
    wired.link_is("DOWN")
    wired.set("STEER", 1)
    wired.run(3)
    plc.start()
    plc.set("hr", 1, 85)
    wired.link_is("UP")
    wired.until(lambda: wired["FREE"] == 85)
    wired.live_for(4.5)
    assert (plc.writes, wired["STEER"]) == ([(1, 95), (1, 100)], 1)


def test_rule_4_a_copy_carries_on_what_was_under_way_and_reaches_nothing(wired, plc):
    wired.flag = "TEST 1"
    wired.ask("COPY 0 MAX")
    wired.set("STEER", 1)
    wired.ask("PULSE KICK 5 1")
    wired.ask("SET MAGNET 80")
    wired.flag = "TEST 2"
    wired.ask("COPY 1 MAX")
    followed = wired.send("FOLLOW", "MAGNET")
    while wired.client.session.views[2].world.control.followers:
        wired.engine.tick()
    assert wired.reply(followed).reading[::2] == (80, pytest.approx(8))
    assert (wired["KICK"], wired["SEEN"], plc.writes) == (0, pytest.approx(20, abs=0.5), [])


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("G,SEN,1,FREE", "groups.csv:2: parameter: no parameter SEN; did you mean SEEN?"),
        ("G,SEEN,1", "groups.csv:2: SEEN is read-only"),
        ("G,SEEN,,FREE", "groups.csv:2: the row has no target"),
        ("G,SEEN,1,FIELD", "groups.csv:2: FIELD needs a min and a max, or a loop could drive it anywhere"),
        ("FREE,SEEN,1,FREE", "groups.csv:2: group: FREE must be a name that no parameter has"),
        ("G,SEEN,MAGNET,FREE\ng,FREE,1", "groups.csv:3: this group already moves FREE"),
    ],
)
def test_a_faulty_group_is_named_with_its_line(plant, row, fault):
    files = only(LIST.format(link="sim"), groups_csv=f"group,parameter,target,output\n{row}")
    assert load(plant(files))[1] == [fault]


def test_a_step_never_overwrites_a_change_that_no_poll_has_seen_yet(plant, plc, process):
    bench = process(plant(only(LIST.format(link="plc")), settings=plc.settings("5s").replace("50ms", "1h")))
    bench.send("SET", "MAGNET 90")
    bench.ask("GET MAGNET")
    bench.live_for(0.3)
    plc.set("hr", 0, 60)
    bench.live_for(0.3)
    assert (plc.get("hr", 0), motions(bench)[-1].reason.endswith("something else has changed it")) == (60, True)


def test_a_relative_release_is_left_out_if_its_press_was_refused(wired, plc):
    wired.set("FREE", 95)
    wired.ask("ARM ADJUST FREE -10")
    press, release = wired.send("ADJUST", "FREE 10"), wired.send("ADJUST", "FREE -10")
    assert [wired.reply(each).outcome.name for each in (press, release)] == ["ERROR", "OK"]
    assert plc.writes == [(1, 95)]


@pytest.mark.parametrize(("stop", "value", "alarmed"), [("", 0, False), ("MAGNET", 15, True)])
def test_a_release_down_a_slew_outlasts_stop_all_and_alarms_if_it_is_cut_short(sim, stop, value, alarmed):
    sim.ask("ARM SET MAGNET 0")
    for target, seconds in ((50, 2), (0, 0.5)):
        sim.send("SET", f"MAGNET {target}")
        sim.run(seconds)
    sim.send("STOP", stop)
    sim.run(3)
    assert (sim["MAGNET"], "RELEASE.MAGNET" in sim.alarms) == (pytest.approx(value), alarmed)
