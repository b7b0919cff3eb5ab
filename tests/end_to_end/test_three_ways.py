"""Every task on the boiler, by touch events alone, by a trackball on a pseudo-terminal alone, and by keys alone."""

import shutil
import time

import pytest
from PySide6.QtCore import Qt

from console import data_files
from console.ui.controls.kit import Key


class Hands:
    """Finds targets by what the operator sees, and never gives the console a line of its own."""

    def __init__(self, operator, device):
        self.operator, self.device, self.window, self.until = operator, device, operator.window, operator.until

    def key(self, label, among=None):
        def found():
            stops = {stop.area.toRect() for stop in self.window.inputs.cursor.stops()}
            keys = [k for k in (among or self.window).findChildren(Key) if k.label == label and k.isVisible()]
            areas = ((key, key.rect().translated(key.mapTo(self.window, key.rect().topLeft()))) for key in keys)
            return next((key for key, area in areas if area in stops), None)

        self.until(found)
        key = found()
        self.until(lambda: time.monotonic() >= getattr(key, "not_before", 0))
        self.select(key, None)

    def target(self, variable):
        page, canvas = self.window.shown.page, self.window.canvas
        box = next(target.box for target in page.targets if page.placements[target.slot].variable == variable)
        self.select(canvas, canvas.area_of(box).center())

    def write(self, text):
        for letter in text:
            self.key(letter, self.window.letters if letter.isalpha() else self.window.keypad)

    def enter(self, composed):
        self.until(lambda: self.operator.composed == composed)
        self.confirm()
        self.until(lambda: not self.operator.composed)


class Touch(Hands):
    def select(self, widget, within):
        self.operator.tap(widget, within)

    def confirm(self):
        self.key("ENTER")


class Trackball(Hands):
    def send(self, *lines):
        taken, sieve = [], self.window.inputs.devices["box"].sieve
        before = sieve.lines
        self.window.inputs._posted.connect(taken.append, Qt.ConnectionType.QueuedConnection)
        self.device.send(*lines)
        self.until(lambda: sum(len(heard.lines) for heard in taken if heard.taken.is_set()) == len(lines))
        self.window.inputs._posted.disconnect(taken.append)
        assert sieve.lines == before + len(lines)

    def select(self, widget, within):
        point = self.operator.locate(widget, within)[1]
        way = f"ROLL {point.x() * 1023 / 1919:.1f} {point.y() * 1023 / 1079:.1f} WINDOW"
        self.send("ROLL -2000 -2000 WINDOW", way)
        assert self.window.inputs.cursor.frame.isVisible()
        assert self.window.inputs.cursor.frame.geometry().contains(point)
        self.send("CLICK DOWN", "CLICK UP")

    def confirm(self):
        self.send("ENTER")


class Keyboard(Hands):
    def select(self, widget, within):
        point, cursor = self.operator.locate(widget, within)[1], self.window.inputs.cursor
        for _ in range(150):
            if cursor.by_keys and (area := cursor.area_under()) and area.contains(point):
                self.operator.qtbot.keyClick(self.window.footer.line, Qt.Key.Key_Space, delay=30)
                self.until(lambda: not self.window.footer.line._down)
                return
            self.operator.type("", Qt.Key.Key_Tab)
        pytest.fail("Tab does not reach it")

    def write(self, text):
        self.until(self.window.keypad.isVisible)
        self.operator.type(text)

    def confirm(self):
        self.operator.type("", Qt.Key.Key_Return)


@pytest.fixture
def boiler(console, device, tmp_path):
    folder = shutil.copytree(data_files.EXAMPLES / "boiler", tmp_path / "boiler")
    with (folder / "plant.toml").open("a") as file:
        file.write(device.settings)
    return console(folder)


@pytest.mark.parametrize("way", [Touch, Trackball, Keyboard])
def test_every_task_on_the_boiler(boiler, device, tmp_path, way):
    hands, window, until = way(boiler, device), boiler.window, boiler.until
    stage = window.stage

    # Navigate
    hands.target("steam_valve")
    until(lambda: window.shown.page.name == "steam")
    hands.key("Back")
    until(lambda: window.shown.page.name == "overview")

    # Change, by the keypad and by the knob
    hands.target("demand")
    hands.write("41")
    hands.enter("SET STEAM.DEMAND 41")
    until(lambda: "41.0" in boiler.painted())
    hands.key("Assign the knob…")
    until(window.keypad.isVisible)
    hands.target("target")
    hands.key("+")
    until(lambda: window.knob.line.value == "42.1 bar")

    # Trend
    hands.target("level")
    until(
        lambda: (
            stage.opened == "TRENDS" and stage.pages["TRENDS"].view.pens and stage.pages["TRENDS"].view.pens[0].points
        )
    )
    hands.key("2 min")
    until(lambda: stage.pages["TRENDS"].view.span == 120)

    # Learn
    hands.key("Procedures")
    hands.key("Learn…")
    hands.write("job")
    hands.enter("LEARN job")
    until(lambda: window.header.mode == "LEARN")
    assert window.knob.view.parameter is None
    hands.target("pump_b")
    hands.key("RUNNING")
    hands.enter("SET PUMP.B RUNNING")
    until(lambda: "PUMP.B" in stage.pages["PROCEDURES"].drafts.learning)
    hands.key("End learning", window.strip)
    hands.key("Save")
    until((tmp_path / "boiler/procedures/job.procedure").exists)
    until(lambda: "job" in stage.pages["PROCEDURES"].sources and not stage.pages["PROCEDURES"].drafts.texts)

    # Run it, in single step
    hands.key("Step")
    hands.enter("RUN job STEP")
    hands.key("Next")
    until(lambda: "job is done" in boiler.notices)
    hands.key("Overview")
    until(lambda: not stage.opened and boiler.painted().count("RUNNING") == 2)

    # Acknowledge
    hands.key("Trip boiler")
    hands.enter("SET TRIP TRIPPED")
    until(lambda: window.banner.alarm and time.time() - window.banner.alarm.time > 2)
    hands.key("Acknowledge")
    until(lambda: any(notice.startswith("ALARM ACKED 1 TRIP") for notice in boiler.notices))

    # Replay the moment of the trip
    hands.key("Alarms")
    until(lambda: stage.opened == "ALARMS")
    row = [alarm.name for alarm in stage.pages["ALARMS"].rows].index("TRIP")
    hands.select(stage.pages["ALARMS"], stage.pages["ALARMS"].touch_areas()[row].center())
    hands.key("Replay", stage.pages["ALARMS"])
    until(lambda: window.header.mode == "REPLAY" and "42.1" in boiler.painted())
    hands.key("Leave replay")
    until(lambda: window.header.mode == "SIMULATED")


@pytest.mark.parametrize("key", [Qt.Key.Key_Tab, Qt.Key.Key_Backtab, Qt.Key.Key_Right])
def test_the_keys_reach_every_target_of_every_display(boiler, key):
    window, cursor = boiler.window, boiler.window.inputs.cursor
    for name in list(window.header.tabs)[:: 1 if key == Qt.Key.Key_Tab else 4]:
        boiler.do(f"DISPLAY {name}")
        reached = set()
        for _ in range(len(cursor.stops()) + 1):
            boiler.type("", key)
            reached.add(cursor.area_under().toRect())
        wanted = [
            window.canvas.area_of(t.box).translated(window.stage.pos()).toRect()
            for t in window.shown.page.targets
            if t.action and not t.during
        ]
        wanted += [
            button.geometry().translated(window.side.pos()) for button in window.side.buttons.values() if button.label
        ]
        assert set(wanted) <= reached


def test_up_and_down_go_to_the_target_above_and_below(boiler):
    cursor, side = boiler.window.inputs.cursor, boiler.window.side
    cursor.put(boiler.window, boiler.locate(side.buttons[1])[1].toPointF(), by_keys=True)
    boiler.type("", Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Up, Qt.Key.Key_Return)
    boiler.until(lambda: boiler.composed == "RUN swap_pumps")
