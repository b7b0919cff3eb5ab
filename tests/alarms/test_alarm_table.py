"""The life cycle, on a table whose clock the test moves."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.alarms import statistics
from console.alarms.life_cycle import STANDING, TRANSITIONS
from console.alarms.table import AlarmTable
from console.language.faults import InputError
from console.language.readings import Quality, Reading
from console.protocol.messages import AlarmState
from tests.support.plants import load, only, write_plant

LIST = """\
name,link,states,min,max,lolo,lo,hi,hihi,alarm_on,alarm_deadband,alarm_delay,parent,readback,tolerance,timeout,access
LEVEL,sim,,0,100,5,10,90,95,,2,,,,,,rw
SLOW,sim,,,,,,50,,,,5s,,,,,rw
TRIP,sim,CLEAR|TRIPPED,,,,,,,TRIPPED,,,,,,,rw
FLOW,sim,,,,,10,,,,,,TRIP,,,,rw
SP,sim,,,,,,,,,,,,PV,1,30s,rw
PV,sim,,,,,,,,,,,,,,,r
"""


@pytest.fixture(scope="module")
def parameters(tmp_path_factory):
    return load(write_plant(tmp_path_factory.mktemp("plant"), only(LIST)))[0].plant.parameters


class Rig:
    def __init__(self, parameters):
        self.table = AlarmTable(parameters)
        self.readings = {p.name: Reading(0 if p.states else 20.0, Quality.GOOD, 0.0) for p in parameters}

    def put(self, name, value, quality=Quality.GOOD):
        self.readings[name] = Reading(value if name == "TRIP" else float(value), quality, self.table.now)
        self.table.observe([name], self.readings)
        return self[name]

    def wait(self, seconds):
        self.table.advance(self.table.now + seconds, self.table.ticks + seconds)

    def ack(self):
        self.table.acknowledge([alarm.serial for alarm in self.table.alarms.values()])

    def __getitem__(self, key):
        alarm = self.table.alarms.get(key)
        return f"{alarm.state.value} {alarm.kind}" if alarm else ""


@pytest.fixture
def rig(parameters):
    return Rig(parameters)


def test_an_alarm_stays_until_it_has_both_returned_and_been_acknowledged(rig):
    assert [rig.put("LEVEL", v) for v in (91, 50)] == ["UNACK HI", "RETURNED HI"]
    rig.ack()
    assert rig["LEVEL"] == ""
    rig.put("LEVEL", 9)
    rig.ack()
    assert [rig.put("LEVEL", v) for v in (8, 50)] == ["ACKED LO", ""]


def test_a_graver_limit_calls_again_and_a_milder_one_does_not(rig):
    rig.put("LEVEL", 91)
    rig.ack()
    assert rig.put("LEVEL", 96) == "UNACK HIHI"
    rig.ack()
    assert [rig.put("LEVEL", v) for v in (94, 92, 3)] == ["ACKED HIHI", "ACKED HI", "UNACK LOLO"]


def test_the_deadband_stops_chatter(rig):
    assert [rig.put("LEVEL", v) for v in (91, 89, 91, 88.5, 87)] == ["UNACK HI"] * 4 + ["RETURNED HI"]
    assert rig.table.serial == 1


def test_a_delay_starts_again_when_the_value_comes_back(rig):
    for value in (60, 40, 60):
        rig.put("SLOW", value)
        rig.wait(4)
    assert rig["SLOW"] == ""
    rig.wait(1)
    assert rig["SLOW"] == "UNACK HI"


def test_a_value_that_is_not_good_neither_raises_nor_clears(rig):
    assert rig.put("LEVEL", 99, Quality.BAD) == ""
    rig.put("LEVEL", 91)
    assert rig.put("LEVEL", 50, Quality.STALE) == "UNACK HI"


def test_a_parent_masks_its_children_while_it_stands(rig):
    rig.put("FLOW", 0)
    rig.wait(3)
    assert (rig.put("TRIP", 1), rig["FLOW"]) == ("UNACK STATE", "SUPPRESSED LO")
    rig.put("TRIP", 0)
    assert (rig["FLOW"], rig.table.alarms["FLOW"].time) == ("UNACK LO", 0)


def test_a_shelf_ends_by_itself_and_out_of_service_does_not(rig):
    rig.put("LEVEL", 91)
    rig.table.shelve("level", 60)
    rig.table.command("FLOW", "remove")
    rig.put("FLOW", 0)
    rig.wait(59)
    assert rig["LEVEL"] == "SHELVED HI"
    rig.wait(1)
    assert (rig["LEVEL"], rig["FLOW"]) == ("UNACK HI", "OUT_OF_SERVICE NONE")
    rig.table.command("FLOW", "restore")
    assert rig["FLOW"] == "UNACK LO"
    with pytest.raises(InputError, match="at most 7d"):
        rig.table.shelve("LEVEL", 8 * 86400)


def test_a_controlled_value_may_leave_its_set_point_only_for_its_time(rig):
    for target in (50, 60):
        rig.put("SP", target)
        rig.wait(29)
    assert rig["SP DEV"] == ""
    rig.wait(1)
    assert rig["SP DEV"] == "UNACK DEV"
    rig.put("PV", 59.5)
    assert rig["SP DEV"] == "RETURNED DEV"


def test_a_changed_limit_counts_at_once_and_keeps_its_order(rig, parameters):
    rig.table.change_limit(parameters["LEVEL"], "LO", 30.0, rig.readings)
    assert rig["LEVEL"] == "UNACK LO"
    rig.table.change_limit(parameters["LEVEL"], "LO", None, rig.readings)
    assert rig["LEVEL"] == "RETURNED LO"
    with pytest.raises(InputError, match=r"HI \(99\) would be above HIHI"):
        rig.table.change_limit(parameters["LEVEL"], "HI", 99.0, rig.readings)


def test_an_acknowledgement_does_not_reach_a_later_raising(rig):
    rig.put("LEVEL", 91)
    seen = rig.table.alarms["LEVEL"].serial
    rig.put("LEVEL", 50)
    rig.put("LEVEL", 91)
    assert (rig.table.acknowledge([seen]), rig["LEVEL"]) == ([], "UNACK HI")


STEPS = st.one_of(
    st.tuples(st.just("FLOW"), st.sampled_from([0, 20])),
    st.tuples(st.just("TRIP"), st.sampled_from([0, 1])),
    st.tuples(
        st.sampled_from(["ack", "wait", "shelve", "unshelve", "remove", "restore"]), st.sampled_from(["FLOW", "TRIP"])
    ),
)


@given(st.lists(STEPS, max_size=25))
def test_no_condition_is_ever_lost_and_no_alarm_stands_without_one(parameters, steps):
    rig, aside = Rig(parameters), (AlarmState.SHELVED, AlarmState.OUT_OF_SERVICE)
    for step, what in steps:
        try:
            match step:
                case "FLOW" | "TRIP":
                    rig.put(step, what)
                case "ack":
                    rig.ack()
                case "wait":
                    rig.wait(40)
                case "shelve":
                    rig.table.shelve(what, 60)
                case _:
                    rig.table.command(what, step)
        except InputError:
            pass
        trip, flow = (getattr(rig.table.alarms.get(name), "state", AlarmState.NORMAL) for name in ("TRIP", "FLOW"))
        assert trip in aside or (trip in STANDING) == (rig.readings["TRIP"].value == 1)
        low = rig.readings["FLOW"].value < 10
        assert flow in aside or (flow is AlarmState.SUPPRESSED) == (low and trip in STANDING)
        assert flow in aside or (flow in STANDING) == (low and trip not in STANDING)
    assert set(TRANSITIONS) == set(AlarmState)


def test_statistics_find_floods_and_chattering_and_stale_alarms(rig):
    rig.put("LEVEL", 91)
    now = 200_000.0
    events = [(now - 3000 + n, f"P{n}") for n in range(1, 13)]
    events += [(now - 100 + 10 * n, "BUSY") for n in range(4)]
    figures = statistics.measure(statistics.tally(events, now), rig.table.alarms.values(), now)
    assert figures.counts[-6:] == (0, 12, 0, 0, 0, 4)
    assert figures.floods == ((now - 3000, now - 2400, 12),)
    assert (figures.top[0], len(figures.top), figures.chattering) == (("BUSY", 4), 10, (("BUSY", 4),))
    assert figures.stale == (("LEVEL", now),)


def test_a_flood_is_decided_in_turns_and_a_spike_that_passes_meanwhile_is_not_lost(parameters, monkeypatch):
    monkeypatch.setattr("console.alarms.table.MOST_AT_ONCE", 1)
    rig = Rig(parameters)
    assert [rig.put("FLOW", 0), rig.put("LEVEL", 91), rig.put("LEVEL", 50)] == ["UNACK LO", "", ""]
    for state in ("UNACK HI", "RETURNED HI"):
        assert rig.table.due == 0
        rig.table.changes.clear()
        rig.table.observe([], rig.readings)
        assert rig["LEVEL"] == state
