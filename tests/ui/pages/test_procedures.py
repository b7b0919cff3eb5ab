"""Procedures, test mode, learning and rehearsal in the real window."""

import pytest

from console.procedures.journal import Journal
from tests.support.plants import procedures, tank


@pytest.fixture
def wired(console, plant, plc):
    def start(**more):
        plc.set("hr", 1, 40)
        operator = console(folder := plant(tank("plc", **more), settings=plc.settings()))
        operator.folder = folder
        return operator

    return start


def view(operator, name):
    runs = operator.window.stage.pages["PROCEDURES"].runs
    return runs.active.get(name) or runs.ended.get(name)


def state(operator, name):
    return view(operator, name) and view(operator, name).state.name


def press(operator, card, label):
    """Taps a card's key once it is there and takes a tap."""
    operator.until(lambda: any(key.label == label and key.line and key.isVisible() for key in card.keys))
    card.key(label).not_before = 0
    operator.tap(card.key(label))


def enter(operator, text):
    operator.until(lambda: operator.composed == text)
    operator.tap(operator.window.footer.enter)


def test_a_job_is_recorded_by_touch_rehearsed_stepped_and_only_then_run_on_the_equipment(wired, plc):
    rig = wired()
    window, page, card = rig.window, rig.window.stage.pages["PROCEDURES"], rig.window.stage.card
    for place in (window.header.pages["Procedures"], page.learn, *(window.letters.keys[letter] for letter in "top")):
        rig.tap(place)
    enter(rig, "LEARN top")
    rig.until(lambda: window.header.mode == "LEARN")
    for place in ("flow", window.keypad.keys["8"]):
        rig.tap(place)
    enter(rig, "SET FLOW.SP 8")
    rig.until(lambda: window.session.pipeline.table.readings()["LEVEL"].value > 45)
    rig.tap("level")
    rig.until(lambda: len(card.content.rows) == 2)
    for place in ("flow", window.keypad.keys["0"]):
        rig.tap(place)
    enter(rig, "SET FLOW.SP 0")
    rig.until(lambda: card.content.rows[-1] == "SET FLOW.SP 0")
    press(rig, card, "End learning")
    rig.until(lambda: page.isVisible() and page.card.content.note[0] == "REVIEW")
    saved = rig.folder / "procedures/top.procedure"
    assert not saved.exists()
    press(rig, page.card, "Save")
    rig.until(lambda: "top" in page.sources and not page.drafts.texts)
    press(rig, page.card, "Rehearse")
    rig.until(lambda: page.rehearsal.report)
    assert saved.read_text().splitlines()[2].startswith("WAIT UNTIL LEVEL >= ")
    assert ([text for _, text in page.rehearsal.report.writes], page.rehearsal.report.failure) == (
        ["SET FLOW.SP 8", "SET FLOW.SP 0"],
        "",
    )

    rig.tap(page.test)
    enter(rig, "MODE TEST")
    rig.tap(window.strip.speeds["× 10"])
    press(rig, page.card, "Step")
    enter(rig, "RUN top STEP")
    for index in range(len(saved.read_text().splitlines()) - 1):
        rig.until(lambda index=index: state(rig, "top") == "STEPPING" and view(rig, "top").index == index)
        press(rig, page.card, "Next")
    rig.until(lambda: state(rig, "top") == "DONE")
    rig.tap(window.strip.leave)
    enter(rig, "MODE LIVE")
    rig.until(lambda: window.header.mode == "LIVE")
    assert plc.writes == []

    press(rig, page.card, "Run")
    enter(rig, "RUN top")
    rig.until(lambda: "top" in page.runs.active and view(rig, "top").waiting_for.startswith("LEVEL"))
    plc.set("hr", 1, 100)
    rig.until(lambda: state(rig, "top") == "DONE")
    assert plc.writes == [(0, 8), (0, 0)]


def test_rule_4_test_mode_is_unmistakable_and_reaches_no_equipment(wired, plc):
    rig = wired()
    live = rig.window.grab().toImage()
    rig.do("MODE TEST", "SPEED max", "SET FLOW.SP 3", "RUN rinse", "WAIT FOR rinse", "WAIT 1h")
    test = rig.window.grab().toImage()
    assert all(live.pixel(x, y) != test.pixel(x, y) for x, y in ((2, 540), (1917, 540), (960, 2), (960, 1077)))
    assert (rig.window.header.mode, state(rig, "rinse"), float(rig.value("LEVEL")[:-2]) < 30) == ("TEST", "DONE", True)
    rig.do("MODE LIVE")
    assert ("40.0" in rig.painted(), rig.window.header.mode, plc.writes) == (True, "LIVE", [])


def test_rule_4_a_change_that_was_meant_for_test_mode_is_not_sent_live(wired, plc):
    rig = wired()
    rig.do("MODE TEST")
    rig.window.submit("MODE LIVE")
    assert rig.refused("SET FLOW.SP 3") == "not sent: the mode has just changed"
    assert plc.writes == []


def test_rule_4_the_console_stays_in_test_mode_when_the_process_dies(wired, plc):
    rig = wired()
    rig.do("MODE TEST")
    rig.child.kill()
    rig.until(lambda: any("afresh" in notice for notice in rig.notices) and "STALE" not in rig.painted())
    rig.do("SET FLOW.SP 3")
    assert (rig.window.header.mode, plc.writes) == ("TEST", [])


def test_rule_4_a_run_never_changes_sides(wired, plc):
    rig = wired(outer="RUN secure", ask="PROMPT now; SET VALVE OPEN")
    rig.do("TEST secure")
    assert "marked TEST" in rig.refused("RUN outer")
    rig.do("RUN secure", "WAIT FOR secure", "TEST secure OFF", "RUN ask TEST")
    assert "cannot turn" in rig.refused("TEST ask OFF")
    rig.do("RESUME ask", "WAIT FOR ask", "MODE TEST", "RUN ask", "MODE LIVE", "RESUME ask", "WAIT FOR ask")
    assert plc.writes == []
    rig.do("RUN ask")
    assert "cannot turn" in rig.refused("TEST ask")
    rig.do("MODE TEST")
    assert all("live run" in rig.refused(f"{verb} ask") for verb in ("RESUME", "ABORT"))
    assert (rig.window.stage.card.content.badge, rig.window.stage.card.key("Abort").line) == ("LIVE", "")
    assert plc.writes == []


def test_runs_go_side_by_side_unless_they_write_one_parameter(wired, plc):
    rig = wired(watch="WAIT UNTIL LEVEL > 50; NOTE seen", drain="ON ABORT RUN secure; PROMPT go")
    rig.do("RUN stay", "RUN watch", "RUN drain")
    assert rig.refused("RUN fill level=60") == "fill would write VALVE, FLOW.SP, which the unfinished run stay writes"
    assert "already under way" in rig.refused("RUN stay")
    rig.do("RUN fill level=41 TEST")
    plc.set("hr", 1, 60)
    rig.do("WAIT FOR watch", "WAIT UNTIL FLOW = 5", "ABORT drain")
    assert (state(rig, "watch"), state(rig, "stay"), plc.get("hr", 0)) == ("DONE", "RUNNING", 0)


def test_a_corrective_action_works_during_a_hold_and_shows_in_the_record(wired, plc, tmp_path):
    rig = wired(job="SET VALVE OPEN; EXPECT FLOW = 2; SET VALVE CLOSED")
    rig.do("RUN job", "WAIT FOR job")
    (rig.folder / "procedures/job.procedure").write_text("SET FLOW.SP 9")
    rig.until(lambda: "Reloaded" in rig.window.banner.message[2])
    assert rig.window.stage.card.content.note == (
        "FAILED",
        "procedures/job.procedure:2: expected FLOW = 2, but it is 0.0 L/s",
    )
    rig.do("SET FLOW.SP 2")
    press(rig, rig.window.stage.card, "Retry")
    enter(rig, "RETRY job")
    rig.until(lambda: state(rig, "job") == "DONE")
    assert plc.writes == [(0, 0xFF00), (0, 2), (0, 0)]
    rig.do("PICK RECORD job")
    assert "LIVE,operator,SET FLOW.SP 2,,done" in (tmp_path / "data/records/job-1.csv").read_text()
    assert (tmp_path / "data/records/job-1.pdf").read_bytes().startswith(b"%PDF")


def test_a_lost_link_holds_the_run_and_nothing_is_sent_when_it_returns(wired, plc):
    rig = wired()
    rig.do("RUN flood", "WAIT UNTIL FLOW = 5")
    plc.stop()
    rig.do("WAIT FOR flood")
    assert "STALE" in view(rig, "flood").reason
    plc.start()
    rig.until(plc.polled_again())
    assert (state(rig, "flood"), plc.writes) == ("FAILED", [])


def test_a_missing_argument_brings_up_the_keypad(console, plant):
    rig = console(plant(tank()))
    for place in (rig.window.side.buttons[1], rig.window.keypad.keys["3"], rig.window.keypad.keys["0"]):
        rig.tap(place)
    assert rig.window.keypad.prompt.units == "%"
    enter(rig, "RUN fill level=30")
    rig.until(lambda: state(rig, "fill") == "DONE")


def test_a_loop_that_never_waits_leaves_the_console_in_command(wired):
    rig = wired(spin="top:; SET VALVE OPEN; SET VALVE CLOSED; GOTO top", idle="top:; GOTO top")
    rig.do("RUN spin", "RUN idle", "DISPLAY other", "ABORT spin", "ABORT idle")
    assert state(rig, "spin") == state(rig, "idle") == "ABORTED"


def test_a_plants_command_that_waits_is_a_run_that_can_be_seen_and_aborted(console, plant):
    rig = console(plant({**tank(), "commands.toml": '[LATER]\ndoes = ["SET FLOW.SP 1", "WAIT 1h", "SET VALVE OPEN"]'}))
    rig.window.submit("LATER")
    rig.until(rig.window.stage.card.isVisible)
    assert "already under way" in rig.refused("LATER")
    rig.do("ABORT later")
    assert (state(rig, "later"), rig.value("VALVE")) == ("ABORTED", "CLOSED")


def test_a_rehearsal_reports_the_failure_the_limits_and_what_has_no_model(wired, plc):
    rig = wired()
    plc.set("hr", 1, 60)
    rig.until(lambda: "60.0" in rig.painted())
    lines = rig.do("REHEARSE flood").splitlines()
    assert lines[0] == "flood would fail after 32 s, with 3 writes"
    assert lines[1].startswith("Failure: procedures/flood.procedure:3: timed out after 30 s waiting for TEMP > 50")
    assert lines[2:5] == [
        "Limit: LEVEL crosses its HI limit of 90 % at 6.5 s",
        "No model, so they stay flat: TEMP",
        "Write at 0.0 s: SET FLOW.SP 5",
    ]
    curves = {curve.parameter.name: curve for curve in rig.window.stage.pages["PROCEDURES"].rehearsal.report.curves}
    assert (curves["LEVEL"].points[0], curves["LEVEL"].points[-1][1], curves["TEMP"].modelled) == ((0, 60), 100, False)
    assert plc.writes == []


def test_a_run_under_way_is_rehearsed_from_where_it_stands(wired, plc):
    rig = wired()
    rig.do("RUN secure STEP", "NEXT secure")
    assert rig.do("REHEARSE secure").splitlines()[-1] == "Write at 0.0 s: SET VALVE CLOSED"
    assert (len(rig.window.stage.pages["PROCEDURES"].rehearsal.report.writes), state(rig, "secure"), plc.writes) == (
        1,
        "STEPPING",
        [(0, 0)],
    )


def test_a_rehearsal_that_never_ends_is_cut_off(console, plant, monkeypatch):
    monkeypatch.setattr("console.procedures.rehearsal.LONGEST", 600.0)
    rig = console(plant(tank(ever="WAIT UNTIL TEMP > 50")))
    assert "has not ended" in rig.do("REHEARSE ever")


def test_learning_leaves_out_refusals_refuses_nesting_and_never_overwrites_unasked(wired, plc):
    rig = wired()
    assert "REPLACE" in rig.refused("LEARN secure")
    assert "starts with a letter" in rig.refused("LEARN ..")
    rig.do("LEARN job LIVE", "ADJUST FLOW.SP 2", "DISPLAY other")
    plc.steer(refuse=3)
    assert rig.refused("SET VALVE OPEN")
    assert all("cannot be learned" in rig.refused(line) for line in ("RUN secure", "IF LEVEL > 1 JUMP +2"))
    assert (rig.window.header.mode, plc.get("hr", 0)) == ("LEARN LIVE", 2)
    rig.do("ENDLEARN")
    path = rig.folder / "procedures/job.procedure"
    path.write_text("NOTE written meanwhile")
    assert "REPLACE" in rig.refused("KEEP job")
    rig.do("KEEP job REPLACE")
    assert path.read_text().splitlines()[1:] == ["SET FLOW.SP 2  # Flow set point"]


def test_closing_the_window_on_a_live_run_must_be_meant_and_then_aborts_it(wired, plc, qtbot, tmp_path):
    rig = wired()
    rig.do("RUN stay", "WAIT UNTIL FLOW = 5")
    assert not rig.window.close()
    with qtbot.waitSignal(rig.window.left, timeout=30_000):
        rig.window.close()
    journal = Journal(tmp_path / "data")
    assert (plc.get("hr", 0), journal.find("stay").outcome) == (0, "aborted")
    journal.close()


def test_a_run_that_cannot_be_recorded_does_not_start(console, plant, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/runs.sqlite").write_text("this is no database, " * 20)
    rig = console(plant({**tank(), **procedures(job="SET VALVE OPEN")}))
    assert "runs.sqlite" in rig.refused("RUN job")
    assert rig.value("VALVE") == "CLOSED"


def test_a_card_upon_the_display_folds_and_unfolds_when_its_run_needs_somebody(console, plant):
    files = {**tank(), "overview.display": "flow FLOW.SP REAL 300 300 w=99 h=60 -> SET FLOW.SP\ncard - PROCEDURE 0 200"}
    rig = console(plant(files))
    card = rig.window.stage.card
    rig.do("RUN stay")
    rig.tap(card.fold)
    rig.tap((350, 320))
    rig.until(lambda: rig.composed.startswith("SET FLOW.SP"))
    rig.do("HOLD stay")
    rig.until(card.keys[0].isVisible)


def test_a_rehearsal_branches_on_what_the_simulator_answers(wired, plc):
    rig = wired(choose="SET FLOW.SP $(flow); WAIT 10s; IF LEVEL > 60 JUMP +2; SET VALVE OPEN; EXPECT LEVEL > 45")
    for flow, writes, fails in ((5, ["SET FLOW.SP 5"], False), (0, ["SET FLOW.SP 0", "SET VALVE OPEN"], True)):
        rig.do(f"REHEARSE choose flow={flow}")
        report = rig.window.stage.pages["PROCEDURES"].reports["choose"]
        assert ([text for _, text in report.writes], bool(report.failure)) == (writes, fails)
    assert plc.writes == []
