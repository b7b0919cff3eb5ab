"""The editor's real window."""

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from console.graphics.shapes import Box
from console.plant.folder import locate
from console.ui.editor import saving
from console.ui.editor.palettes import NAME
from console.ui.editor.window import Editor
from tests.support.peers import TIMEOUT
from tests.support.plants import load, only, procedures, tank

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
TANK = """\
name,link,states,units,decimals,min,max,access,initial,lo,hi,priority,simulate,description
TANK.LEVEL,sim,,%,1,0,100,r,40,10,90,2,integrate(INLET.FLOW - 4 * DRAIN.VALVE),Tank level
INLET.SP,sim,,L/s,1,0,10,rw,0,,,,,Inlet set point
INLET.FLOW,sim,,L/s,1,0,10,r,0,,,,"lag(INLET.SP, 0.5)",Inlet flow
DRAIN.VALVE,sim,CLOSED|OPEN,,,,,rw,CLOSED,,,,,Drain valve
"""


class Mouse:
    def __init__(self, editor, qtbot):
        self.editor, self.canvas = editor, editor.canvas
        self.until = lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=TIMEOUT * 1000)

    def at(self, x, y):
        return self.canvas.area_of(Box(x, y, 0, 0)).topLeft().toPoint()

    def drag(self, widget, start, end):
        QTest.mousePress(widget, LEFT, NO_KEY, start)
        for point in ((start + end) / 2, end):
            QTest.mouseMove(widget, point)
        QTest.mouseRelease(widget, LEFT, NO_KEY, end)
        self.until(lambda: not self.editor.workspace.compile_timer.isActive())

    def stroke(self, x0, y0, x1, y1):
        self.drag(self.canvas, self.at(x0, y0), self.at(x1, y1))

    def click(self, x, y, modifier=NO_KEY):
        QTest.mouseClick(self.canvas, LEFT, modifier, self.at(x, y))

    def tab(self, tabs, index):
        QTest.mouseClick(tabs.tabBar(), LEFT, NO_KEY, tabs.tabBar().tabRect(index).center())

    def place_of(self, palette, name):
        model = palette.view.model()
        palette.view.scrollTo(index := model.match(model.index(0, 0), NAME, name, 1, Qt.MatchFlag.MatchExactly)[0])
        return palette.view.visualRect(index).center()

    def bring(self, palette, name, x, y):
        view = palette.view.viewport()
        self.drag(view, self.place_of(palette, name), view.mapFromGlobal(self.canvas.mapToGlobal(self.at(x, y))))

    def key(self, label):
        action = self.editor.keys[label]
        QTest.mouseClick(action.associatedObjects()[-1], LEFT)

    def pick(self, box, text):
        QTest.mouseClick(box, LEFT, NO_KEY, box.rect().adjusted(box.width() - 16, 0, 0, 0).center())
        self.until(box.view().isVisible)
        box.view().scrollTo(index := box.model().index(box.findText(text), 0))
        point = box.view().visualRect(index).center()
        QTest.mouseMove(box.view().viewport(), point)
        self.until(lambda: QTest.mouseClick(box.view().viewport(), LEFT, NO_KEY, point) or not box.view().isVisible())

    def answer(self, label):
        def press():
            box = next(w for w in QApplication.topLevelWidgets() if isinstance(w, QMessageBox) and w.isVisible())
            QTest.mouseClick(next(key for key in box.buttons() if key.text().replace("&", "") == label), LEFT)

        QTimer.singleShot(0, press)

    def picture(self, path):
        painted = self.canvas.paints
        self.editor.workspace.refresh()
        self.until(
            lambda: self.canvas.paints > painted and not self.canvas._driver.busy and not self.canvas._frames.depth
        )
        assert self.editor.grab().save(str(path))


@pytest.fixture
def edit(qtbot):
    editors = []

    def start(folder, first=None, size=(1600, 900), learned=()):
        editors.append(editor := Editor(load(folder)[0], first, learned, sound=False))
        editor.resize(*size)
        editor.show()
        editor.start()
        mouse = Mouse(editor, qtbot)
        mouse.until(lambda: not editor.workspace.display or editor.canvas.image.width() == editor.canvas.width())
        return editor, mouse

    yield start
    for editor in editors:
        editor.stop()
        editor.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def test_a_working_display_is_built_with_the_mouse_alone(edit, plant, console, pictures):
    folder = plant({**only(TANK), **procedures(fill="SET INLET.SP 5")})
    editor, mouse = edit(folder)
    for name, x, y in (
        ("TANK.LEVEL", 760, 400),
        ("INLET.SP", 240, 310),
        ("INLET.FLOW", 480, 140),
        ("DRAIN.VALVE", 1160, 535),
    ):
        mouse.bring(editor.parameters, name, x, y)
    assert [p.symbol.name for p in editor.workspace.display.page.placements] == ["LEVEL", "REAL", "BAR", "VALVE"]
    mouse.picture(pictures / "editor-1.png")

    mouse.click(760, 400)
    mouse.stroke(840, 550, 940, 560)
    assert editor.canvas.chosen[0].box == (680, 250, 260, 310)
    mouse.key("Pipe")
    for pipe in ((120, 200, 720, 280), (940, 510, 1420, 510)):
        mouse.stroke(*pipe)
    QTest.mouseClick(editor.parameters.view.viewport(), LEFT, NO_KEY, mouse.place_of(editor.parameters, "TANK.LEVEL"))
    mouse.tab(editor.left, 1)
    for name, x, y in (("GAUGE", 1160, 220), ("BUTTON", 1160, 660)):
        mouse.bring(editor.symbols, name, x, y)
    mouse.pick(editor.properties.entries["Parameter"], "DRAIN.VALVE")
    mouse.pick(editor.properties.entries["Touch"], "SET DRAIN.VALVE OPEN")
    mouse.picture(pictures / "editor-2.png")
    mouse.tab(editor.right, 1)
    mouse.pick(editor.pushbuttons.rows[0][1], "RUN fill")
    mouse.pick(editor.previewer.state, "Alarm")
    mouse.key("Save")
    mouse.picture(pictures / "editor-3.png")

    assert (editor.workspace.findings, load(folder)[1]) == ([], [])
    assert "LINE(120, 200, 720, 200, 720, 280)" in (folder / "overview.background").read_text()
    operator = console(folder)
    operator.do("TOUCH 240 310", "KEY 3", "ENTER", "TOUCH 1160 660", "ENTER")
    assert (operator.value("INLET.SP"), operator.value("DRAIN.VALVE")) == ("3.0 L/s", "OPEN")
    operator.do("BUTTON 1", "ENTER", "WAIT FOR fill", "EXPECT INLET.SP = 5")


def test_many_are_moved_arranged_copied_and_deleted_and_undo_restores_every_byte(edit, plant):
    original = "# 20 °C\r\na LEVEL REAL 100 100\r\nb LEVEL REAL 130 300  # b\r\nc LEVEL REAL 160 700\r\n".encode(
        "cp1252"
    )
    editor, mouse = edit(folder := plant({"overview.display": original}))

    def corners():
        return [item.box[:2] for item in editor.workspace.display.items]

    mouse.stroke(50, 50, 500, 500)
    mouse.click(200, 730, Qt.KeyboardModifier.ShiftModifier)
    mouse.stroke(150, 130, 351, 128)
    assert corners() == [(300, 100), (330, 300), (360, 700)]
    for label in ("Left", "Distribute down"):
        editor.keys[label].trigger()
    mouse.key("Save")
    assert (folder / "overview.display").read_bytes() == original.replace(b"100 100", b"300 100").replace(
        b"130 300", b"300 400"
    ).replace(b"160", b"300")
    for label in ("Copy", "Paste"):
        mouse.key(label)
    assert (corners()[3:], len(editor.canvas.chosen)) == ([(320, 120), (320, 420), (320, 720)], 3)
    for label in ("Delete", *["Undo"] * 5, "Redo", "Undo", "Save"):
        mouse.key(label)
    assert (folder / "overview.display").read_bytes() == original


def test_the_text_and_the_canvas_follow_each_other_and_a_preview_shows_any_state(edit, plant):
    editor, mouse = edit(plant({"overview.display": "a LEVEL REAL 100 100\n\n"}))
    editor.pane.go_to(2)
    QTest.keyClicks(editor.pane, "b fl")
    QTest.keyClick(editor.pane, Qt.Key.Key_Tab)
    QTest.keyClicks(editor.pane, "BAR 100 x")
    mouse.until(lambda: [finding.line for finding in editor.workspace.findings] == [2])
    QTest.keyClick(editor.pane, Qt.Key.Key_Backspace)
    QTest.keyClicks(editor.pane, "400")
    mouse.until(lambda: [item.placement.parameter.name for item in editor.canvas.chosen] == ["FLOW.SP"])
    mouse.click(150, 130)
    assert (editor.pane.line, editor.workspace.findings) == (1, [])

    def shown():
        look = editor.previewer.scene._drawn[0]
        return [shape.text for shape in (*look.shapes, *look.marks) if shape.text]

    editor.previewer.slider.setValue(75)
    assert shown() == ["75.0"]
    mouse.pick(editor.previewer.state, "Stale")
    assert shown() == ["40.0", "STALE"]


def test_a_file_that_changes_on_disk_is_followed_or_asked_about(edit, plant):
    editor, mouse = edit(folder := plant())
    (path := folder / "overview.display").write_text("a LEVEL REAL 100 100\n")
    mouse.until(lambda: len(editor.workspace.display.items) == 1)
    mouse.stroke(150, 130, 350, 130)
    path.write_text("# theirs\n")
    mouse.answer("Cancel")
    assert (editor.save(), path.read_text()) == (False, "# theirs\n")
    mouse.answer("Cancel")
    assert not editor.close()
    mouse.answer("Overwrite it")
    assert (editor.save(), path.read_text()) == (True, "a LEVEL REAL 300 100\n")


def test_a_procedure_is_checked_as_it_is_typed_and_rehearsed_without_touching_equipment(edit, plant, plc):
    editor, mouse = edit(plant(tank("plc", job=""), settings=plc.settings()), ("procedure", "job"))
    QTest.keyClicks(editor.pane, "SET FLOW.SP 50")
    mouse.until(lambda: "job.procedure:1: FLOW.SP takes 0 to 10 L/s" in "".join(map(str, editor.workspace.findings)))
    QTest.keyClick(editor.pane, Qt.Key.Key_Backspace)
    mouse.key("Rehearse")
    window = editor.trial.window
    mouse.until(lambda: "job" in window.stage.pages["PROCEDURES"].reports)
    assert (window.stage.pages["PROCEDURES"].reports["job"].failure, window.header.mode) == ("", "SIMULATED")
    assert "SET FLOW.SP 5" in "".join(window.stage.pages["PROCEDURES"].reports["job"].lines)
    assert plc.steer()["requests"] == []


def test_another_parameter_takes_the_touch_along_and_a_bad_value_or_a_close_loses_nothing(edit, plant):
    editor, mouse = edit(plant({"overview.display": 'a VALVE MODE 100 100 label="Drain valve" -> SET valve\n'}))
    mouse.click(120, 120)
    mouse.pick(editor.properties.entries["Parameter"], "JOG")
    assert editor.pane.text == "a JOG MODE 100 100 label=Jog -> SET JOG\n"
    QTest.keyClicks(width := editor.properties.entries["Width"], "0")
    QTest.keyClick(width, Qt.Key.Key_Return)
    assert ("above zero" in editor.statusBar().currentMessage(), "w=0" in editor.pane.text) == (True, False)
    assert editor.save()
    editor.activateWindow()
    (label := editor.properties.entries["Label"]).setFocus()
    mouse.until(label.hasFocus)
    QTest.keyClicks(label, "x")
    mouse.answer("Cancel")
    assert not editor.close()


def test_a_procedure_that_was_learned_on_an_example_is_saved_where_it_is(edit, tmp_path):
    (learned := tmp_path / "up.procedure").write_text("SET STEAM.DEMAND 42\n")
    editor, _ = edit(locate("boiler"), ("procedure", "up"), learned=[learned])
    editor.project.change({("procedure", "up"): "SET STEAM.DEMAND 43\n"})
    assert saving.save_all(editor, editor.project)
    assert learned.read_text() == "SET STEAM.DEMAND 43\n"
