"""The knob, ramps, pulses, devices and the touch authorization, in the real window."""

import math
import os
import signal
import subprocess
import sys

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, QSizeF, Qt
from PySide6.QtGui import QEventPoint, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from console.devices.calibration import TARGETS
from console.ui.input.fingers import Fingers
from tests.support.peers import eventually
from tests.support.plants import OVERVIEW, PARAMETERS, at, only, opconsole, procedures

SLEWED = "name,link,address,min,max,access,slew,decimals\nM,{link},hr:0,0,1000,rw,20,0\nK,{link},coil:0,,,rw,,0"


@pytest.fixture
def rig(console, plant):
    return console(plant())


@pytest.fixture
def wired(console, plant, plc, device):
    return console(plant(link="plc", settings=plc.settings("5s") + device.settings))


def wheel(widget, notches):
    point = QPointF(widget.rect().center())
    rest = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(widget, QWheelEvent(point, point, QPoint(), QPoint(0, 120 * notches), *rest))


def test_the_knob_is_assigned_by_touch_and_turned_by_finger_wheel_and_keys(rig):
    knob = rig.window.knob
    rig.tap(knob.line)
    rig.until(rig.window.keypad.isVisible)
    rig.tap("flow")
    rig.until(lambda: (knob.line.label, knob.line.value) == ("Flow set point", "5 L/s"))
    rig.until(rig.window.keypad.isHidden)
    radius = knob.dial.width() * 0.4
    for action, degrees in (("press", 0), *(("move", 30 * n) for n in range(1, 15)), ("release", 423)):
        offset = QPointF(math.sin(math.radians(degrees)), -math.cos(math.radians(degrees))) * radius
        rig.finger(action, knob.dial, within=QPointF(knob.dial.rect().center()) + offset)
    rig.until(lambda: knob.line.value == "47 L/s")
    wheel(rig.window.canvas, 5)
    wheel(knob.dial, -2)
    rig.type("", Qt.Key.Key_PageDown)
    rig.tap(knob.less)
    rig.until(lambda: knob.line.value == "43 L/s")
    rig.tap(knob.keys["off"])
    rig.until(lambda: knob.view.parameter is None)


def test_every_setting_of_the_knob_is_changed_by_touch(rig):
    knob, keypad = rig.window.knob, rig.window.keypad

    def becomes(words, *keys):
        for key in keys:
            rig.tap(key() if callable(key) else key)
            rig.settle()
        assert str(knob.view.transform) == words

    becomes("LINEAR SCALE 1 RELATIVE SIGNED", "flow", keypad.knob)
    becomes("LINEAR SCALE 5 RELATIVE SIGNED", knob.keys["scale"], lambda: keypad.choices[2])
    becomes("LINEAR SCALE 5 ABSOLUTE POSITIVE", knob.keys["way"], knob.keys["interval"])
    enter = rig.window.footer.enter
    becomes(
        "LINEAR SCALE 5 ABSOLUTE RANGE 2 9", knob.keys["interval"], keypad.keys["2"], enter, keypad.keys["9"], enter
    )
    becomes("LOG SCALE 0.01 ABSOLUTE SIGNED", knob.keys["law"], knob.keys["interval"])
    becomes("INCREMENTAL SCALE 1 ABSOLUTE SIGNED", knob.keys["law"])
    assert rig.value("FLOW.SP") == "5 L/s"


@pytest.mark.parametrize(
    ("lines", "command", "value"),
    [
        (["KNOB FLOW.SP SCALE 2", "TURN 3"], "ADJUST FLOW.SP +6 BOUNDED", "11 L/s"),
        (["KNOB FLOW.SP", "TURN 500"], "ADJUST FLOW.SP +500 BOUNDED", "100 L/s"),
        (["KNOB FLOW.SP LOG SCALE 0.5", "TURN 2"], "ADJUST FLOW.SP +45 BOUNDED", "50 L/s"),
        (["KNOB FLOW.SP INCREMENTAL SCALE 2", "TURN -9"], "ADJUST FLOW.SP -2 BOUNDED", "3 L/s"),
        (["KNOB FLOW.SP ABSOLUTE", "TURN 1", "SET FLOW.SP 40", "TURN 2"], "SET FLOW.SP 42", "42 L/s"),
        (["KNOB FLOW.SP POSITIVE", "TURN -9"], "ADJUST FLOW.SP -5 BOUNDED", "0 L/s"),
    ],
)
def test_a_turn_issues_what_its_transform_calls_for(rig, lines, command, value):
    rig.do(*lines)
    assert (rig.answers[-1].command, rig.value("FLOW.SP")) == (command, value)


def test_a_fast_spin_on_a_slow_link_merges_and_loses_nothing(wired, plc, device):
    plc.steer(delay=0.3)
    wired.do("KNOB FLOW.SP")
    device.send(*["TURN 1"] * 90)
    wired.until(lambda: wired.window.knob.line.value == "90 L/s")
    wired.until(plc.polled_again())
    assert len(plc.writes) < 5
    assert plc.writes[-1] == (0, 90)


def test_the_knob_obeys_the_condition_of_its_target_on_any_display(console, plant):
    rig = console(plant({"overview.display": 'f FLOW.SP REAL 0 0 enabled="VALVE = OPEN" -> SET FLOW.SP'}))
    rig.do("SET VALVE OPEN", "KNOB FLOW.SP", "DISPLAY other", "TURN 1", "SET VALVE CLOSED")
    assert (rig.refused("TURN 1"), rig.value("FLOW.SP")) == ("not now: it needs VALVE = OPEN", "6 L/s")


def test_a_nudge_can_have_a_transform_of_its_own(console, plant):
    rig = console(plant({"overview.display": 'n FLOW.SP NUDGE 0 0 w=200 h=80 knob="LOG SCALE 1 RANGE 1 80"'}))
    rig.do("TOUCH 150 40")
    assert rig.value("FLOW.SP") == "50 L/s"
    rig.do("TOUCH 150 40")
    assert rig.value("FLOW.SP") == "80 L/s"


def test_a_ramp_is_shown_changes_its_rate_and_is_stopped_by_touch(console, plant):
    rig = console(plant(only(SLEWED.format(link="sim"))))
    footer = rig.window.footer
    rig.do("SET M 1000")
    for pace, rate in (("FAST", 80), ("SLOW", 1), ("MEDIUM", 20)):
        rig.tap(rig.window.knob.keys["rate"])
        rig.until(lambda: footer.hint == f"M ramps to 1000, by {rate} a second" and rig.window.knob.pace == pace)  # noqa: B023
    rig.tap(footer.stop)
    rig.until(lambda: not footer.stop.isVisible())
    stood = rig.value("M")
    rig.do("WAIT 300ms")
    assert rig.value("M") == stood != "1000"


def test_a_procedure_waits_for_its_ramp_and_a_hold_stops_it(console, plant):
    texts = procedures(up="ADJUST M 300; EXPECT M = 300; PULSE K 1s; EXPECT K = 0")
    rig = console(plant({**only(SLEWED.format(link="sim")), **texts}))
    assert "would finish in 16 s" in rig.do("REHEARSE up")
    rig.do("RATE SLOW", "RUN up", "WAIT UNTIL M > 10", "HOLD up")
    rig.until(lambda: not rig.window.footer.stop.isVisible())
    stood = rig.value("M")
    rig.do("WAIT 300ms")
    assert rig.value("M") == stood
    rig.do("RESUME up", "WAIT UNTIL M > 30", "STOP M", "WAIT FOR up")
    assert any("up failed" in notice and "it was stopped" in notice for notice in rig.notices)
    rig.do("SPEED 100", "RETRY up", "WAIT FOR up")
    assert (rig.notices[-1], rig.value("M")) == ("up is done", "300")


def test_an_abort_stops_the_runs_ramp_and_ends_its_pulse(console, plant):
    rig = console(plant({**only(SLEWED.format(link="sim")), **procedures(a="SET M 1000", b="PULSE K 1h")}))
    rig.do("RUN a", "RUN b", "WAIT UNTIL M > 1", "WAIT UNTIL K = 1", "ABORT a", "ABORT b", "WAIT FOR a", "WAIT FOR b")
    rig.until(lambda: not rig.window.footer.stop.isVisible())
    assert rig.value("K") == "0"


def test_a_run_of_turns_is_learned_as_one_set_and_a_stopped_ramp_as_where_it_stopped(console, plant):
    rig = console(plant())
    rig.do("LEARN job", "SPEED 0", "KNOB FLOW.SP ABSOLUTE", "TURN 2", "TURN 3", "PULSE JOG 1s", "SPEED 100", "WAIT 2s")
    rig.do("SPEED 0", "RAMP FLOW.SP 90 RATE 2", "STOP FLOW.SP", "ENDLEARN")
    lines = [
        line.partition("#")[0].strip()
        for line in rig.window.stage.pages["PROCEDURES"].drafts.texts["job"].splitlines()[1:]
    ]
    assert [line for line in lines if "WAIT" not in line] == [
        "SET FLOW.SP 10",
        "PULSE JOG 1s",
        "RAMP FLOW.SP 10 RATE 2",
    ]


@pytest.fixture
def shell(plant, plc, tmp_path):
    chatter = "".join(f"\nN{n},sim,,real,,,,,,r,,,noise(1)" for n in range(400))
    files = {
        "parameters.csv": PARAMETERS.format(link="plc").replace("description", "description,simulate").strip()
        + chatter,
        "overview.display": OVERVIEW + "".join(f"n{n} N{n} RAW 600 0\n" for n in range(400)),
    }
    command = [
        sys.executable,
        "-m",
        "console",
        "shell",
        plant(files, settings=plc.settings()),
        "--data",
        tmp_path / "d",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, bufsize=1) as program:
        yield program
        program.kill()


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.parametrize("line", [f"PRESS {at('jog')}", "PULSE JOG 4s"])
def test_rule_7_holds_when_the_console_is_killed_or_stalls(shell, plc, line, ending):
    print(line, file=shell.stdin)
    eventually(lambda: plc.get("coil", 1))
    os.kill(shell.pid, ending)
    eventually(lambda: not plc.get("coil", 1))
    assert plc.writes == [(1, 0xFF00), (1, 0)]


def test_rule_7_holds_when_the_process_is_killed(wired, plc):
    wired.finger("press", "jog")
    wired.until(lambda: plc.get("coil", 1))
    wired.child.kill()
    wired.until(lambda: not plc.get("coil", 1))
    wired.until(lambda: "RELEASE.JOG" in [alarm.name for alarm in wired.window.session.pipeline.alarms.alarms(0)])


def test_a_button_that_is_held_for_long_stays_held(wired, plc):
    wired.finger("press", "jog")
    wired.do("WAIT 4s")
    assert plc.writes == [(1, 0xFF00)]


def test_a_device_cannot_set_is_let_go_when_unplugged_and_comes_back(wired, plc, device):
    device.send("SET FLOW.SP 9", "PICK SET FLOW.SP 9", "ENTER", b"\xff\x00\x13", "BUTTON 2 DOWN")
    wired.until(lambda: plc.writes)
    device.unplug()
    wired.until(lambda: "The input device box is away: it was unplugged" in wired.notices and plc.writes[1:])
    device.plug()
    wired.until(lambda: "The input device box is back" in wired.notices)
    device.send("BUTTON 1", "ENTER")
    wired.until(lambda: plc.writes[2:])
    assert plc.writes == [(1, 0xFF00), (1, 0), (0, 0xFF00)]
    wired.do("PAGE MAINTENANCE")
    assert wired.window.stage.pages["MAINTENANCE"].facts.devices[0][1].startswith("Up, 4 taken, 3 dropped")


def test_enter_never_overtakes_the_click_before_it(wired, plc, device):
    wired.do("PICK SET GEAR FAST")
    device.send("ROLL -412 -172", "CLICK", "ENTER")
    wired.until(lambda: plc.writes)
    assert plc.writes == [(0, 0xFF00)]
    area = wired.window.inputs.cursor.frame.geometry()
    assert area.contains(wired.locate((1, 301))[1]) and area.contains(wired.locate((199, 379))[1])


def test_an_overlay_is_calibrated_and_the_page_shows_raw_and_scaled_coordinates(wired, plc, device):
    def touch(x, y):
        device.send(f"PRESS {100 + 3 * x:.0f} {4000 - 3 * y:.0f} WINDOW", "RELEASE")

    window, page = wired.window, wired.window.stage.pages["MAINTENANCE"]
    wired.tap(window.header.status)
    wired.tap(window.stage.pages["DIAGNOSTICS"].maintenance)
    wired.tap(page.keys["Calibrate"])
    wired.until(window.inputs.calibrator.isVisible)
    for target in (*TARGETS, (500, 500)):
        touch(*target)
    wired.until(lambda: dict(page.facts.touch)["Device"] == "box, calibrated")
    assert [dict(page.facts.touch)[key] for key in ("Raw", "Scaled")] == ["1600, 2500", "500, 500"]
    for key in (window.side.buttons[1], window.footer.enter):
        point = wired.locate(key)[1]
        touch(point.x() * 1023 / 1919, point.y() * 1023 / 1079)
    wired.until(lambda: any(outgoing and line.endswith("VALVE 1") for _, outgoing, line in page.listed))
    assert [name for name, *_ in page.facts.buffers][::5] == ["COMPOSE COMMAND", "THE WINDOW"]


def test_a_second_finger_on_a_key_and_two_that_land_together_do_nothing(rig):
    handle = rig.window.windowHandle()
    now, enter = rig.locate("now")[1], rig.locate(rig.window.footer.enter)[1]
    rig.finger("press", "open")
    for action in ("press", "release"):
        getattr(QTest.touchEvent(handle, rig.screen, False).stationary(0), action)(1, enter, handle).commit()
    rig.finger("release", "open")
    for action in ("press", "release"):
        getattr(getattr(QTest.touchEvent(handle, rig.screen, False), action)(0, now, handle), action)(
            1, enter, handle
        ).commit()
    assert (rig.value("FLOW.SP"), rig.value("VALVE"), rig.window.inputs.ignored) == ("5 L/s", "CLOSED", 3)


class Contact:
    """Qt's test interface cannot give a touch a size, so this stands in for an event with one point."""

    def __init__(self, kind, state, point, pixels):
        self.type, self.state, self.position = lambda: kind, lambda: state, lambda: QPointF(point)
        self.ellipseDiameters, self.id, self.points = lambda: QSizeF(pixels, pixels), lambda: 0, lambda: [self]


def test_a_palm_does_nothing_and_a_finger_that_grows_into_one_lets_go(wired, plc):
    authorization, (kind, state) = (
        wired.window.findChild(Fingers, options=Qt.FindChildOption.FindDirectChildrenOnly),
        (QEvent.Type, QEventPoint.State),
    )
    authorization._touch(Contact(kind.TouchBegin, state.Pressed, wired.locate("now")[1], 300))
    authorization._touch(Contact(kind.TouchBegin, state.Pressed, wired.locate("jog")[1], 30))
    authorization._touch(Contact(kind.TouchUpdate, state.Updated, wired.locate("jog")[1], 300))
    wired.until(lambda: plc.writes[1:])
    assert plc.writes == [(1, 0xFF00), (1, 0)]


def test_pushbuttons_blink_and_reverse_and_a_value_on_device_2_can_be_touched(console, plant):
    files = {
        "overview.display": 'BUTTON 1 a blink="VALVE = OPEN" -> BACK\nBUTTON 2 b reverse=yes -> BACK\n'
        "f FLOW.SP ROW 100 100 -> SET FLOW.SP",
        "own.symbols": "DEFINE ROW\nDEVICE(2) BLOCK(0, 0, 800, 300)\nEND",
    }
    rig = console(plant(files))
    first, second, canvas = rig.window.side.buttons[1], rig.window.side.buttons[2], rig.window.side.canvas
    assert (first.face.name, second.face.name, first.lit) == ("DARK", "LIT", False)
    rig.do("SET VALVE OPEN")
    rig.until(lambda: first.lit)
    rig.until(lambda: not first.lit)
    rig.tap(canvas, canvas.touch_areas()[0].center())
    rig.until(lambda: rig.composed == "SET FLOW.SP")


def test_a_kiosk_ignores_the_desktop_and_takes_any_command_from_the_letters(console, plant):
    rig = console(plant(), kiosk=True)
    window = rig.window
    window.windowHandle().close()
    assert window.isVisible()
    rig.tap(window.footer.letters)
    for letter in "set gear fastt":
        rig.tap(window.letters.keys[letter])
    rig.tap(window.letters.keys["DELETE"])
    rig.tap(window.footer.enter)
    assert (rig.value("GEAR"), window.letters.isVisible()) == ("FAST", False)
    rig.qtbot.keyClick(window.footer.line, Qt.Key.Key_Q, Qt.KeyboardModifier.ControlModifier)
    assert not window.isVisible()


def test_taps_on_a_slow_link_do_not_pile_up(wired, plc, device):
    plc.steer(delay=0.5)
    device.send(*["BUTTON 2 DOWN", "BUTTON 2 UP"] * 8)
    wired.until(lambda: len(wired.answers) >= 10)
    assert wired.value("JOG") == "OFF"
    assert plc.writes == [(1, 0xFF00), (1, 0)] * 2


def test_a_held_ramp_stops_when_its_condition_no_longer_holds(console, plant):
    rig = console(
        plant({"overview.display": 'b - BUTTON 0 0 send=held enabled="FLOW.SP < 7" -> RAMP FLOW.SP 100 RATE 2'})
    )
    rig.do("PRESS 9 9")
    rig.until(lambda: any(answer.command == "STOP FLOW.SP" for answer in rig.answers))


def test_a_live_ramp_is_still_named_in_test_mode(rig):
    rig.do("RAMP FLOW.SP 100 RATE 0.1", "MODE TEST", "STOP ALL")
    rig.until(lambda: rig.window.footer.hint.startswith("LIVE: Flow set point ramps to 100"))


def test_the_process_outlives_the_console_to_finish_a_release_down_a_slew(plant, plc, tmp_path):
    files = only(SLEWED.format(link="plc"), overview_display='b - BUTTON 0 0 release="SET M 0" -> SET M 1000')
    plc.set("hr", 0, 120)
    opconsole("shell", plant(files, settings=plc.settings()), "--data", tmp_path / "d", input="PRESS 9 9")
    eventually(lambda: plc.get("hr", 0) == 0)
