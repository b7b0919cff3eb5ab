"""The real window, its five threads and its child process."""

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QKeyEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from console import data_files
from console.ui.controls.kit import Key
from tests.support.plants import at, only


@pytest.fixture
def rig(console, plant):
    return console(plant())


@pytest.fixture
def wired(console, plant, plc):
    return console(plant(link="plc", settings=plc.settings()))


@pytest.mark.parametrize("way", ["tap", "click"])
def test_a_set_point_is_changed_with_the_keypad_and_enter(wired, plc, way):
    touch, window = getattr(wired, way), wired.window
    touch("flow")
    for key in ("2", "0", "SIGN"):
        touch(window.keypad.keys[key])
    wired.until(lambda: window.footer.hint == "Flow set point:  0 L/s  to  -20 L/s")
    assert plc.writes == []
    touch(window.footer.enter)
    wired.until(lambda: "−20" in wired.painted())
    assert (plc.writes, window.header.mode, window.keypad.isVisible()) == ([(0, 0xFFEC)], "LIVE", False)


def test_a_state_is_picked_from_a_list_and_text_from_letters(rig):
    window = rig.window
    rig.tap("valve")
    rig.until(lambda: window.keypad.isVisible())
    assert [key.label for key in window.keypad.choices] == ["CLOSED", "OPEN"]
    for place in (window.keypad.choices[1], window.footer.enter, "note", window.letters.shift):
        rig.tap(place)
    for place in (window.letters.keys["o"], window.letters.keys["k"], window.footer.enter):
        rig.tap(place)
    rig.until(lambda: {"OPEN", "OK"} <= set(rig.painted()))
    assert window.header.mode == "SIMULATED"


def test_the_echo_is_painted_and_moves(rig):
    def accent_beside(place):
        rig.settle()
        point = rig.point(place)
        return rig.window.canvas.image.pixelColor(point).name() == "#1769c7"

    rig.tap("open")
    assert (accent_beside((205, 340)), accent_beside((205, 240))) == (True, False)
    rig.tap("valve")
    assert (accent_beside((205, 340)), accent_beside((205, 240))) == (False, True)


def test_touching_and_holding_shows_where_a_value_comes_from(wired):
    wired.finger("press", "level")
    wired.until(wired.window.sheet.isVisible)
    facts = dict(wired.window.sheet.rows)
    assert [facts[key] for key in ("Name", "Link", "Address", "Quality")] == ["LEVEL", "plc", "hr:1", "GOOD"]
    assert facts["Age"].endswith(" s")
    wired.finger("release", "level")


def test_a_second_finger_does_nothing(rig):
    handle, offset = rig.window.windowHandle(), rig.window.stage.pos()
    rig.finger("press", "open")
    QTest.touchEvent(handle, rig.screen, False).stationary(0).press(1, rig.point("now") + offset, handle).commit()
    QTest.touchEvent(handle, rig.screen, False).stationary(0).release(1, rig.point("now") + offset, handle).commit()
    rig.finger("release", "open")
    assert (rig.value("FLOW.SP"), rig.composed) == ("5 L/s", "SET VALVE OPEN")


def test_the_keyboard_has_completion_history_help_and_function_keys(rig):
    line, footer = rig.window.footer.line, rig.window.footer
    rig.type("se", Qt.Key.Key_Tab)
    assert footer.hint.split() == ["SET", "SELECT", "SERVICE"]
    rig.type("t fl", Qt.Key.Key_Tab)
    rig.type("8", Qt.Key.Key_Return)
    rig.until(lambda: "8" in rig.painted() and footer.answer)
    rig.type("", Qt.Key.Key_Up)
    assert line.text().upper() == "SET FLOW.SP 8"
    rig.type("", Qt.Key.Key_Escape)
    rig.type("get levl", Qt.Key.Key_Return)
    rig.until(lambda: footer.answer and footer.answer.reason == "no parameter levl; did you mean LEVEL?")
    rig.type("help adjust", Qt.Key.Key_Return)
    rig.until(
        lambda: rig.window.sheet.isVisible() and rig.window.sheet.rows[0][1] == "ADJUST parameter delta [BOUNDED]"
    )
    rig.type("", Qt.Key.Key_F1, Qt.Key.Key_Return)
    rig.until(lambda: "OPEN" in rig.painted())


def test_live_data_leaves_an_entry_untouched(wired, plc):
    wired.click("flow")
    wired.until(wired.window.keypad.isVisible)
    wired.type("1")
    plc.set("hr", 0, 77)
    wired.until(lambda: wired.window.keypad.present and wired.window.keypad.present.value == 77)
    wired.type("2", Qt.Key.Key_Return)
    wired.until(lambda: plc.writes)
    assert plc.writes == [(0, 12)]


def test_rule_1_nothing_but_an_operators_action_writes(wired, plc, qtbot):
    window = wired.window
    plc.steer(set=[["hr", 0, [3, 4, 1]], ["coil", 0, [1, 1]]])
    wired.do("DISPLAY other", "BACK", "THEME NIGHT")
    window.resize(1200, 800)
    window.hide()
    window.show()
    for widget in window.findChildren(QWidget):
        point = QPointF(wired.point("more") if widget is window.canvas else widget.rect().center())
        qtbot.mouseMove(widget, point.toPoint())
        nothing = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(widget, QWheelEvent(point, point, QPoint(), QPoint(0, 120), *nothing))
    qtbot.mouseClick(window.canvas, Qt.MouseButton.RightButton, pos=wired.point("now"))
    wired.do(f"TOUCH {at('open')}")
    wired.until(plc.polled_again())
    window.close()
    assert plc.writes == []


def test_rule_6_the_screen_shows_what_the_device_kept_and_says_so(wired, plc):
    plc.steer(keep={0: 5})
    wired.until(lambda: "5" in wired.painted())
    seen = set()
    wired.window.framed.connect(lambda _: seen.update(wired.painted()))
    assert wired.refused("SET FLOW.SP -20") == "the change did not take: FLOW.SP reads 5 L/s, not -20 L/s"
    assert "did not take" in wired.window.footer.answer.reason
    wired.settle()
    assert "5" in seen
    assert "−20" not in seen


def test_a_read_back_that_never_follows_is_reported(console, plant):
    rig = console(plant(only("name,link,access,readback,tolerance,timeout\nSP,sim,rw,PV,0.5,300ms\nPV,sim")))
    rig.do("SET SP 0.4", "SET SP 3")
    rig.until(lambda: len(rig.notices) == 2)
    assert sorted(rig.notices) == [
        "ALARM UNACK 3 SP DEV PV off its set point",
        "The change did not take: SP was set to 3, but PV is 0.00 after 300ms",
    ]
    assert rig.window.banner.message[0] == "NOTICE"
    rig.tap(rig.window.banner.clear_key)
    rig.until(lambda: rig.window.banner.message[0] == "")


def lose_focus(rig):
    other = QWidget()
    rig.qtbot.addWidget(other)
    other.show()
    other.activateWindow()
    rig.other = other


ENDINGS = {
    "lift": lambda rig: rig.finger("release", "jog"),
    "slide off": lambda rig: rig.finger("move", "nothing"),
    "new display": lambda rig: rig.do("DISPLAY other"),
    "focus lost": lose_focus,
    "window closed": lambda rig: rig.window.close(),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_momentary_button_is_let_go(wired, plc, ending):
    wired.until(wired.window.isActiveWindow)
    wired.finger("press", "jog")
    wired.until(lambda: plc.get("coil", 1))
    ENDINGS[ending](wired)
    wired.until(lambda: not plc.get("coil", 1))
    wired.finger("release", "nothing")
    assert plc.writes == [(1, 0xFF00), (1, 0)]


def test_sliding_back_onto_a_pushbutton_does_not_press_it_again(wired, plc):
    button = wired.window.side.buttons[2]
    for action, place in (("press", button), ("move", "nothing"), ("move", button), ("release", button)):
        wired.finger(action, place)
    assert wired.value("JOG") == "OFF"
    assert plc.writes == [(1, 0xFF00), (1, 0)]


def test_a_function_key_that_is_kept_down_presses_once_although_its_repeats_are_not_marked(wired, plc):
    def key(kind, stamp):
        event = QKeyEvent(kind, Qt.Key.Key_F2, Qt.KeyboardModifier.NoModifier)
        event.setTimestamp(stamp)
        QApplication.sendEvent(wired.window.footer.line, event)

    key(QEvent.Type.KeyPress, 1000)
    for stamp in range(1500, 2500, 40):
        key(QEvent.Type.KeyRelease, stamp)
        key(QEvent.Type.KeyPress, stamp)
    key(QEvent.Type.KeyRelease, 2510)
    wired.until(lambda: len(plc.writes) > 1)
    wired.until(plc.polled_again())
    assert plc.writes == [(1, 0xFF00), (1, 0)]


def test_a_held_button_runs_to_the_limit_and_stops(rig):
    rig.do("SET FLOW.SP 97")
    rig.finger("press", "more")
    rig.until(lambda: "100" in rig.painted())
    rig.finger("release", "more")
    assert all(answer.ok for answer in rig.answers)


def test_select_changes_the_display_and_clears_the_selection(console, plant):
    files = {"overview.display": "v $(which) REAL 0 0 -> SET $(which) 1\nb - BUTTON 0 300 -> SELECT which GEAR"}
    rig = console(plant(files, settings='[select]\nwhich = "JOG"'))
    rig.do("TOUCH 20 20")
    assert rig.composed == "SET JOG 1"
    rig.do("SELECT which VALVE")
    assert rig.refused("ENTER") == "nothing is selected"
    assert "no parameter NONE" in rig.refused("SELECT which NONE")
    rig.do("TOUCH 20 320", "TOUCH 20 20", "ENTER")
    assert rig.value("GEAR") == "SLOW"


def test_window_coordinates_reach_the_keypad_and_enter(rig):
    def touch(point):
        rig.do(f"TOUCH {point.x() * 1023 / 1919} {point.y() * 1023 / 1079} WINDOW")

    touch(rig.point("flow") + rig.window.stage.pos())
    for key in (rig.window.keypad.keys["9"], rig.window.footer.enter):
        touch(key.mapTo(rig.window, key.rect().center()))
    assert rig.value("FLOW.SP") == "9 L/s"


def test_rule_8_a_hard_copy_from_a_touch_stays_in_the_data_folder(console, plant, tmp_path):
    rig = console(plant({"overview.display": 'BUTTON 1 a -> HARDCOPY a.pdf\nBUTTON 2 b -> HARDCOPY "../../b.png"'}))
    rig.do("BUTTON 1", f'HARDCOPY "{tmp_path}/typed.png"')
    assert "plain file name" in rig.refused("BUTTON 2")
    assert (tmp_path / "data/hardcopies/a.pdf").read_bytes().startswith(b"%PDF")
    assert QImage(str(tmp_path / "typed.png")).size() == rig.window.size()


def test_a_faulty_first_display_is_reported_and_the_others_work(console, plant):
    rig = console(plant({"overview.display": "a LEVL REAL 0 0"}))
    assert "overview.display:1" in rig.window.banner.message[2]
    rig.do("DISPLAY other")
    assert "STOP" in rig.painted()


def test_the_boilers_targets_and_the_windows_keys_are_large_enough_for_a_finger(console):
    boiler = console(data_files.EXAMPLES / "boiler")
    for name in boiler.window.header.tabs:
        boiler.do(f"DISPLAY {name}")
        areas = [boiler.window.canvas.area_of(t.box) for t in boiler.window.shown.page.targets if t.action]
        assert min(min(area.width(), area.height()) for area in areas) >= 48
        assert not {"BAD", "STALE", "FAULT"} & set(boiler.painted())
    boiler.do("PICK SET LEVEL.SP")
    keys = [key for key in boiler.window.findChildren(Key) if key.isVisible()]
    assert min(min(key.width(), key.height()) for key in keys) >= 48
