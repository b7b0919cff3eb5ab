"""A plant on a Modbus device with every quirk at once, operated by touch in the real window."""

import csv

import pytest

from tests.support.plants import opconsole
from tests.support.quirks import COUNT, PLACES, UNIT, quirky_plant, words
from tests.support.room import entries


def enter(operator, place, keys=""):
    """Returns the confirmation that was shown before ENTER."""
    window = operator.window
    operator.tap(PLACES[place])
    for key in keys.split():
        if key in window.keypad.keys:
            operator.tap(window.keypad.keys[key])
        else:
            operator.until(lambda key=key: any(each.label == key for each in window.keypad.choices))
            operator.tap(next(each for each in window.keypad.choices if each.label == key))
    operator.settle()
    operator.until(lambda: window.footer.composition.ready and "…" not in window.footer.hint)
    hint, before = window.footer.hint, len(operator.answers)
    operator.tap(window.footer.enter)
    operator.until(lambda: any(answer.command.startswith("SET") for answer in operator.answers[before:]))
    assert all(answer.ok for answer in operator.answers[before:])
    return hint.partition("  to  ")[2]


@pytest.fixture
def operator(plc, plant, console):
    return console(quirky_plant(plc, plant))


def test_every_quirk_at_once_is_shown_right_and_operated_by_touch(operator, plc, tmp_path):
    shown = {"LOW", "21.5", str(COUNT), "SN-0042 µ", "1.0e-06", "80.0", "12345", "0x1F", "peak 40.0 dB"}
    operator.until(lambda: shown <= set(operator.painted()))
    assert not {"BAD", "STALE", "SENT"} & set(operator.painted())
    assert enter(operator, "fan", "HIGH") == "HIGH"
    assert enter(operator, "count", " ".join(str(2**64 - 1))) == f"{2**64 - 1} Wh"
    assert enter(operator, "mask", "HEX A 5") == "0xA5"
    assert enter(operator, "dac", "2 . 5 4") == "2.5 V, the nearest that the device holds"
    enter(operator, "reset")
    plc.set("ir", 0, *words("f", 2.125e-7))
    assert enter(operator, "trip", "2 . 1 2 5 EXP SIGN 7") == "2.125e-07 Torr"
    assert operator.answers[-1].summary == "Vacuum trip read back as 2.125e-07 Torr"
    held = plc.get("hr", 0, 32)
    assert (held[1], held[3:5], held[8:12], held[22:24], held[31]) == (
        3,
        [0xA5, 25],
        [0xFFFF] * 4,
        words("f", 2.125e-7),
        0xA5,
    )
    assert [request[:2] for request in plc.steer()["requests"] if request[1] > 4] == [[UNIT, 16]] * 6
    sent = ["HIGH", str(2**64 - 1), "0xA5", "2.5", "RESET", "2.125e-07"]
    assert [entry.new for entry in entries(tmp_path / "data", "WRITE")] == sent
    plc.set("hr", 2, 0x8000)
    operator.until(lambda: {"BAD", "SENT", str(2**64 - 1)} <= set(operator.painted()))
    assert (operator.do("ALARMS"), operator.value("DAC")) == ("", "2.5 V (SENT)")
    assert "Cause: it reads -32768" in operator.do("INFO TEMP")
    assert operator.do("HISTORY VACUUM 1h").endswith("8.0e-08 GOOD")


def test_rule_7_a_held_button_lets_go_when_its_condition_fails(operator, plc):
    operator.until(lambda: "LOW" in operator.painted())
    operator.finger("press", PLACES["jog"])
    operator.until(lambda: plc.get("coil", 0) == 1)
    plc.set("hr", 1, 0x11)
    operator.until(lambda: plc.get("coil", 0) == 0)
    operator.finger("release", PLACES["jog"])
    operator.settle()
    assert len(plc.writes) == 2


def test_the_knob_steps_through_codes_and_by_one_count(operator, plc):
    operator.do("KNOB FAN", "TURN -1", "KNOB COUNT", "TURN 2", "KNOB DAC", "SET DAC 1", "TURN 3")
    operator.until(lambda: plc.get("hr", 4) == 13)
    assert (plc.get("hr", 1), plc.get("hr", 8, 4)) == (1, words("Q", COUNT + 2))


def test_a_job_on_such_values_is_learned_rehearsed_run_replayed_and_exported(operator, plc, tmp_path):
    operator.do("LEARN job", "SET FAN HIGH", f"SET COUNT {COUNT + 2}", "SET RESET RESET", "MARK VACUUM")
    assert "never read from the device" in operator.refused("MARK DAC")
    assert operator.value("SPECTRUM").startswith("48 values: 4.0, 4.9")
    operator.do("ENDLEARN", "KEEP job")
    text = next(tmp_path.glob("plant*/procedures/job.procedure")).read_text()
    lines = [line.partition("#")[0].strip() for line in text.splitlines()[1:] if not line[5].isdigit()]
    assert lines[:3] == ["SET FAN HIGH", f"SET COUNT {COUNT + 2}", "SET RESET RESET"]
    assert lines[3].startswith("WAIT UNTIL VACUUM >= 8e-08 TIMEOUT")
    operator.do("REHEARSE job")
    assert not plc.writes
    operator.do("RUN job", "WAIT FOR job")
    assert (plc.writes, plc.get("hr", 8, 4)) == ([(1, 1), (8, 4), (3, 1)], words("Q", COUNT + 2))
    operator.do(f"REPLAY {operator.do('HISTORY RESET 1h').splitlines()[-1].split()[0]}")
    past = [operator.value(name) for name in ("FAN", "COUNT", "RESET", "SERIAL")]
    assert past == ["HIGH", f"{COUNT + 2} Wh", "RESET (SENT)", "SN-0042 µ"]
    assert operator.value("SPECTRUM").startswith("48 values: 4.0, 4.9")
    folder, table = next(tmp_path.glob("plant*")), tmp_path / "all.csv"
    assert opconsole("history", folder, "export", table, "--data", tmp_path / "data").returncode == 0
    assert opconsole("history", folder, "import", table, "--data", tmp_path / "other").returncode == 0
    again = tmp_path / "again.csv"
    assert opconsole("history", folder, "export", again, "--data", tmp_path / "other").returncode == 0
    last, last_again = (list(csv.DictReader(each.open(encoding="utf-8-sig")))[-1] for each in (table, again))
    assert last == last_again
    assert (last["NEXT"], last["FAN"], last["SPECTRUM"][:7]) == (str(COUNT + 3), "HIGH", "[4,4.9,")


def test_a_pen_is_made_logarithmic_by_touch_and_a_saved_set_keeps_that(operator, plc):
    page = operator.window.stage.pages["TRENDS"]
    plc.set("hr", 20, *words("f", 1e-3))
    operator.do("WAIT UNTIL VACUUM > 1e-4", "TREND VACUUM FAN COUNT")
    operator.tap(page.keys["Log scale"])
    operator.until(lambda: page.view.pens[0].log and page.legends[0].reading == "1.0e−03 Torr")
    assert [legend.reading for legend in page.legends[1:3]] == ["LOW", f"{COUNT} Wh"]
    ticks = page.plot.widget.getPlotItem().getAxis("left")._tickLevels[0]
    assert [text for _, text in ticks] == ["1e-08", "1e-07", "1e-06", "1e-05", "1e-04", "0.001", "0.01"]
    operator.do("SAVESET gauges", "PEN VACUUM LINEAR", "TRENDSET gauges")
    assert [pen.log for pen in page.view.pens] == [True, False, False]
    assert "has no logarithm" in operator.refused("PEN FAN LOG")
    assert "is an array" in operator.refused("PEN SPECTRUM")


def test_a_changed_limit_is_listed_and_given_back_by_touch(operator):
    window, page = operator.window, operator.window.stage.pages["LIMITS"]
    operator.do("LIMIT TEMP LO 5", "PAGE ALARMS")
    assert "Limit LO: 5 °C (override by LIMIT; the list has 0 °C)" in operator.do("INFO TEMP")
    operator.do("PAGE ALARMS")
    operator.until(lambda: window.stage.pages["ALARMS"].limits.label == "Changed limits  1")
    operator.tap(window.stage.pages["ALARMS"].limits)
    operator.until(page.isVisible)
    operator.tap(page, page.touch_areas()[0].center())
    operator.tap(page.restore)
    operator.until(lambda: operator.composed == "LIMIT TEMP LO DEFAULT")
    operator.tap(window.footer.enter)
    operator.until(lambda: not page.limits)
    assert "Limits: LO 0" in operator.do("INFO TEMP")
