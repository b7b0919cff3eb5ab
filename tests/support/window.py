"""Works the real window as an operator would, and waits for what follows."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from console.graphics.shapes import Box
from console.modules.pipeline import Setup
from console.ui.window.main_window import Window
from tests.support.peers import TIMEOUT
from tests.support.plants import AT, load


class Operator:
    def __init__(self, qtbot, folder, data, connect=None, size=(1920, 1080), **setup):
        self.qtbot = qtbot
        self.answers, self.notices = [], []
        self.window = window = Window(Setup(load(folder)[0], data, connect, sound=False, **setup))
        window.session.answered.connect(self.answers.append)
        window.reported.connect(self.notices.append)
        window.resize(*size)
        window.show()
        window.activateWindow()
        window.start()
        self.screen = QTest.createTouchDevice()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=TIMEOUT * 1000)

    def ask(self, line):
        ticket = self.window.session.new_ticket()
        self.window.submit(line, ticket)
        self.until(lambda: any(answer.ticket == ticket for answer in self.answers))
        return next(answer for answer in self.answers if answer.ticket == ticket)

    def do(self, *lines):
        """Returns what the last line printed."""
        for line in lines:
            answer = self.ask(line)
            assert answer.ok, f"{line}: {answer.reason}"
        return "\n".join(answer.lines)

    def refused(self, line):
        answer = self.ask(line)
        assert not answer.ok, line
        return answer.reason

    def value(self, name):
        return self.do(f"GET {name}").partition(" = ")[2]

    def settle(self):
        """Returns once all input so far has been taken and painted."""
        self.do(f"THEME {self.window.kit.theme.name}")

    @property
    def composed(self):
        return self.window.footer.composition.text

    @property
    def child(self):
        return self.window.session.pipeline.connection.channel.child

    def painted(self):
        """All the text that the graphics driver holds for the main screen."""
        driver = self.window.session.pipeline.modules[-1].core
        with driver._painting:
            surface = driver._surfaces[1]
            return [shape.text for layer in list(surface._items) for shape in surface._shapes(layer) if shape.text]

    def point(self, place):
        x, y = AT.get(place, place)
        return self.window.canvas.area_of(Box(x, y, 0, 0)).topLeft().toPoint()

    def locate(self, place, within=None):
        """The window and the point of a widget's middle, of a point `within` it, or of a place on the display."""
        if not hasattr(place, "rect"):
            return self.window, self.window.canvas.mapTo(self.window, self.point(place))
        return place.window(), place.mapTo(place.window(), within.toPoint() if within else place.rect().center())

    def finger(self, action, place, id=0, within=None):
        """Real touch events, given to the window as a touch screen's would be."""
        surface, point = self.locate(place, within)
        handle = surface.windowHandle()
        getattr(QTest.touchEvent(handle, self.screen, False), action)(id, QPoint(point), handle).commit()

    def tap(self, place, within=None):
        if hasattr(place, "rect"):
            self.until(place.isVisible)
        self.finger("press", place, within=within)
        self.finger("release", place, within=within)

    def click(self, place):
        if hasattr(place, "rect"):
            self.until(place.isVisible)
            self.qtbot.mouseClick(place, Qt.MouseButton.LeftButton)
        else:
            self.qtbot.mouseClick(self.window.canvas, Qt.MouseButton.LeftButton, pos=self.point(place))

    def type(self, text, *keys):
        self.qtbot.keyClicks(self.window.footer.line, text)
        for key in keys:
            self.qtbot.keyClick(self.window.footer.line, key)
