"""Shows the side monitor on a second screen. Without such a screen, the side monitor is in the main window."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication, QResizeEvent, QScreen
from PySide6.QtWidgets import QWidget

from console.ui.controls.kit import RIGHT, Brush, Kit, Part
from console.ui.window.side_monitor import SideMonitor

SMALLEST = (800, 450)  # in units


class _Badge(Part):
    """Shows the mode, which must be as plain on this screen as on the main screen."""

    word = colour = ""

    def draw(self, brush: Brush) -> None:
        if self.colour:
            brush.box((0, 0, brush.w, brush.h), edge=self.colour, radius=0, width=8)
        brush.text((brush.w - 320, 10, 300, 30), self.word, 18, "BAR_TEXT", bold=True, align=RIGHT)


class SecondScreen(QWidget):
    changed = Signal()  # the side monitor has come or gone

    def __init__(self, main: QWidget, side: SideMonitor, kit: Kit, wanted: bool) -> None:
        # It takes no focus, so the command line keeps the keyboard, and a touch here does not end what is held.
        flags = Qt.WindowType.Window | Qt.WindowType.FramelessWindowHint | Qt.WindowType.WindowDoesNotAcceptFocus
        super().__init__(main, flags)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setWindowTitle(f"{main.windowTitle()} – side monitor")
        self._main, self._side, self._kit, self.wanted = main, side, kit, wanted
        self.badge = _Badge(self, kit)
        self.badge.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._shown_on: QScreen | None = None
        self._settling = QTimer(self, singleShot=True, interval=0)  # a screen is still listed while it is removed
        self._settling.timeout.connect(self.follow_screens)
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)
        application.screenAdded.connect(self._screens_changed)
        application.screenRemoved.connect(self._screens_changed)

    def _screens_changed(self, screen: QScreen) -> None:
        if screen is self._shown_on:
            self.hide()  # or the system would move it over the main window
        self._settling.start()

    def follow_screens(self) -> None:
        others = [screen for screen in QGuiApplication.screens() if screen is not self._main.screen()]
        self._shown_on = screen = others[0] if others and self.wanted and self._main.isVisible() else None
        moves, self._side.docked = self._side.docked != (screen is None), screen is None
        if moves:
            self._side.setParent(self if screen else self._main)
            self._side.lower()
            self._side.show()
        if screen:
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
            self.showFullScreen()
            self._fit()
        else:
            self.hide()
        if moves:
            self.changed.emit()

    def _fit(self) -> None:
        if not self._side.docked:
            sides = sorted((self.width(), self.height()), reverse=True)
            self._kit.unit = min(side / least for side, least in zip(sides, SMALLEST, strict=True))
            for part in (self._side, self.badge):
                part.setGeometry(self.rect())
                part.arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def closeEvent(self, event: QCloseEvent) -> None:
        if event.spontaneous():
            event.ignore()
            self._kit.submit("MONITOR DOCKED")
