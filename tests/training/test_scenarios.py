import pytest
from hypothesis import given
from hypothesis import strategies as st

from console import data_files
from console.language.faults import Report
from console.language.parameter_index import Parameters
from console.protocol.training import Mark
from console.training.debrief import Debrief
from console.training.scenario import read_scenario
from tests.support.bench import decoded
from tests.support.plants import load, only, tank


def train(bench, name, copy=1):
    bench.flag = f"TEST {copy}"
    assert bench.ask(f'TRAIN "{name}" 0 0 0').reason == ""
    bench.ask("SPEED MAX")
    return bench


def wait(bench, seconds, until=""):
    bench.ask(f"AWAIT {seconds} {until}{' 0' * bool(until)}")


def debrief(bench):
    del bench.lines[:]
    id = bench.send("REVIEW", "0")
    return Debrief.of([m for m in map(decoded, bench.lines) if isinstance(m, Mark) and m.id == id], Parameters())


def acknowledge(bench):
    alarms = bench.client.session.views[int(bench.flag.split()[1])].world.monitor.alarms.alarms.values()
    bench.ask("ACK " + " ".join(str(alarm.serial) for alarm in alarms))


# Each step is a wait, with the condition that ends it early, or a line of the protocol.
RESPONSES = {
    ("boiler", "pump_trip"): [(90, "DRUM.LEVEL < -76"), (5,), acknowledge, (5,), "SET PUMP.B 1"],
    ("boiler", "level_drift"): [(170,), "SET LEVEL.MODE 0", "SET FEED.OUT 66"],
    ("boiler", "valve_jam"): [(90,), acknowledge, "SET STEAM.DEMAND 35"],
    ("furnace", "water_loss"): [(60, "WATER.FLOW < 15"), (5,), acknowledge, "SET PUMP.B 1"],
    ("linac", "sector_down"): [(25,), acknowledge, "SET S12.PUMP.B 1", (10,), "PULSE S12.RESET 0.5 1"],
    ("hvac", "left_on_purge"): [(70,), "SET SCHEDULE 1", "SET ECONOMISER 1", "SET RESET 1"],
}


def test_every_shipped_scenario_is_tried_here():
    assert {(path.parents[1].name, path.stem) for path in data_files.EXAMPLES.rglob("*.scenario")} == set(RESPONSES)


@pytest.mark.parametrize(("example", "name"), RESPONSES)
def test_the_right_response_passes_and_doing_nothing_fails(process, example, name):
    bench = train(process(data_files.EXAMPLES / example), name)
    for step in RESPONSES[example, name]:
        wait(bench, *step) if isinstance(step, tuple) else step(bench) if callable(step) else bench.ask(step)
    training_session = debrief(bench).training_session
    wait(bench, training_session.number - training_session.seconds + 0.2)
    assert debrief(bench).outcome == "PASSED", debrief(bench).lines
    train(bench, name, 2)
    while debrief(bench).outcome == "UNDER WAY":
        wait(bench, 30)
    assert debrief(bench).outcome == "FAILED"


LIST = """\
name,link,address,access,min,max,initial,hi,states,simulate
VALVE,sim,,rw,0,10,1,,,
PUMP,sim,,rw,,,ON,,OFF|ON,
LEVEL,sim,,r,0,100,0,20,,integrate(VALVE * PUMP)
SEEN,calc,2 * LEVEL,r,,,,,,
"""
SCENARIO = """\
DURATION 40s
START LEVEL 10
WHEN LEVEL > 30 -> TRIP PUMP
OBJECTIVE "Be quick" ACK LEVEL WITHIN 5s
OBJECTIVE "Fill" REACH LEVEL > 25 BY 20s
OBJECTIVE "Stay low" KEEP LEVEL < 28
"""


@pytest.fixture
def training_session(process, plant):
    return train(process(plant({**only(LIST), "a.scenario": SCENARIO})), "A")


def test_the_debrief_has_the_time_to_acknowledge_the_time_outside_and_the_actions(training_session):
    wait(training_session, 13)
    acknowledge(training_session)
    wait(training_session, 60)
    assert "tripped" in training_session.refused("SET PUMP 1")
    assert debrief(training_session).lines == [
        "A: FAILED at 0:40, 2 of 3 objectives met",
        "Met at 0:40: Be quick",
        "Met at 0:15: Fill",
        "Missed at 0:18: Stay low",
        "Alarm at 0:10: LEVEL high; time to acknowledge: 3.0 s",
        "Outside its limits for 30 s: LEVEL",
        "0:13 ACK LEVEL",
        "0:20 Fault: TRIP PUMP",
    ]
    training_session.flag = ""
    assert (training_session["PUMP"], "copy" in training_session.refused('INJECT "TRIP%20PUMP"')) == (1, True)


@pytest.mark.parametrize(
    ("fault", "shown", "true"),
    [("STICK LEVEL", 10, 15), ("STICK LEVEL 3", 3, 15), ("DRIFT LEVEL -24", 13, 15), ("JAM LEVEL", 10, 10),
     ("JAM VALVE 2", 20, 20), ("TRIP PUMP", 10, 10), ("FAIL LEVEL", None, 15)],
)  # fmt: skip
def test_a_sensors_fault_misleads_and_the_plant_goes_on_behind_it(training_session, fault, shown, true):
    training_session.ask(f'INJECT "{fault.replace(" ", "%20")}"')
    wait(training_session, 5)
    assert (training_session["LEVEL"], training_session["SEEN"]) == pytest.approx((shown, shown and 2 * shown))
    training_session.ask('INJECT "CLEAR%20ALL"')
    assert training_session["LEVEL"] == pytest.approx(true)


def test_an_alarm_that_is_taken_out_of_service_misses_its_objective_and_the_clock_can_halt_at_the_end(training_session):
    training_session.flag = "TEST 2"
    for line in ('TRAIN "a" 0 0 1', "SERVICE LEVEL OUT", "SPEED 1000"):
        training_session.ask(line)
    world = training_session.client.session.views[2].world
    while world.speed:
        training_session.run(0.02)
    assert (world.simulator.elapsed, debrief(training_session).of_kind("MISSED")[0].text) == (
        pytest.approx(40, abs=0.11),
        "Be quick",
    )
    assert "has no fault" in training_session.refused('INJECT "CLEAR%20VALVE"')


def test_a_saved_state_brings_back_values_faults_and_the_score_and_a_rehearsal_sees_no_cue(training_session):
    training_session.ask('INJECT "STICK%20LEVEL"')
    wait(training_session, 5)
    for training_session.flag, line in (("TEST 2", 'TRAIN "" 1 1 0'), ("TEST 3", "COPY 1 MAX"), ("TEST 1", "AWAIT 30")):
        training_session.ask(line)
    assert (debrief(training_session).outcome, training_session["PUMP"]) == ("FAILED", 0)
    training_session.flag = "TEST 4"
    training_session.ask('TRAIN "" 2 1 0')
    back = debrief(training_session)
    assert (back.outcome, back.training_session.seconds, back.of_kind("ACTIVE")[0].text) == (
        "UNDER WAY",
        5,
        "STICK LEVEL",
    )
    training_session.flag = "TEST 3"
    wait(training_session, 30)
    assert (training_session["PUMP"], training_session["LEVEL"]) == (1, 10)


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("AT 5s -> TRIP PUMPS", "did you mean PUMP?"),
        ("AT 5m -> TRIP PUMP", "after the scenario's end"),
        ("AT 5s -> STICK SEEN", "SEEN is calculated"),
        ("AT 5s -> DRIFT PUMP 1", "cannot drift"),
        ("AT 5s TRIP PUMP", "the form is AT 30s -> fault"),
        ("START VALVE 11", "takes 0 to 10"),
        ("CLOCK Mondy 6:00", "did you mean monday?"),
        ('OBJECTIVE "x" ACK PUMP WITHIN 5s', "PUMP has no alarm"),
        ('OBJECTIVE "x" KEEP LEVL > 1', "did you mean LEVEL?"),
    ],
)
def test_check_finds_a_scenarios_faults(plant, line, fault):
    (found,) = load(plant({**only(LIST), "a.scenario": SCENARIO + line}))[1]
    assert found.startswith("a.scenario:7: ") and fault in found


@pytest.fixture(scope="module")
def parameters():
    return load(data_files.EXAMPLES / "boiler")[0].plant.parameters


WORDS = "AT WHEN OFFER OBJECTIVE START CLOCK TREND KEEP ACK END BY WITHIN -> TRIP DRIFT SAY CLEAR ALL FAN".split()
WORDS += '5s 1 > "a" "'.split()


@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=7).map(" ".join))
def test_any_line_gives_a_fault_or_a_scenario(parameters, line):
    report = Report()
    assert read_scenario("a", line, "a.scenario", parameters, [], report).objectives or report.faults


def test_a_trainee_and_an_instructor_work_by_touch_and_nothing_reaches_equipment(console, plant, plc, tmp_path):
    text = 'DURATION 1m\nAT 1s -> SAY "Hello"\nOFFER "Jam" -> JAM VALVE\nOBJECTIVE "Drain" REACH VALVE = OPEN'
    operator = console(plant({**tank("plc"), "drain.scenario": text}, settings=plc.settings("5s")))
    window, page = operator.window, operator.window.stage.pages["TRAINING"]

    def press(label, *, enter=False):
        operator.until(
            lambda: any(key.label == label and key.isVisible() for key in page.findChildren(type(page.action)))
        )
        operator.tap(next(k for k in page.findChildren(type(page.action)) if k.label == label and k.isVisible()))
        if enter:
            operator.until(lambda: window.footer.composition.ready)
            operator.do("ENTER")

    operator.tap(window.header.pages["Training"])
    press("Start", enter=True)
    operator.until(lambda: window.header.mode == "TEST" and not window.stage.opened and "Hello" in operator.notices)
    operator.tap(window.header.pages["Training"])
    for label in ("Instructor", "Pause", "Save this state"):
        press(label)
    operator.until(lambda: page.exercise.saved)
    press("Jam", enter=True)
    assert "did not take" in operator.refused("SET VALVE OPEN")
    press(f"1: back to {page.exercise.saved[0]}", enter=True)
    operator.do("SET VALVE OPEN", "SPEED 1000")
    operator.until(lambda: page.tab == "Debrief" and page.isVisible())
    assert (page.debrief.report.outcome, len(page.debrief.report.happenings)) == ("PASSED", 1)
    press("Save as PDF")
    operator.until(lambda: list(tmp_path.glob("data/records/debrief-drain-*.pdf")))
    operator.do("MODE LIVE")
    assert "needs a scenario or test mode" in operator.refused("FAULT JAM VALVE")
    assert (plc.writes, operator.value("VALVE")) == ([], "CLOSED")
