"""The console's window: it lays its parts out, and passes each message to the part that shows it."""

from PySide6.QtCore import QEvent, QPoint, QPointF, Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from console.graphics.shapes import MAIN_SCREEN, SIDE_MONITOR
from console.language.faults import InputError
from console.modules.driver import Frame, Taken
from console.modules.messages import (
    Answer,
    Capture,
    Card,
    Composition,
    Entry,
    Health,
    Locate,
    Notice,
    Present,
    Pushbuttons,
    Resize,
    Result,
    Shown,
    Vectors,
)
from console.modules.pipeline import Setup
from console.painting.font import install_font
from console.painting.theme import Theme
from console.ui.banner import Banner
from console.ui.canvas import Canvas
from console.ui.footer import Footer
from console.ui.hardcopy import save_picture
from console.ui.header import Header
from console.ui.keypad import Keypad, Letters
from console.ui.kit import Face, Key, Kit, Part
from console.ui.overlays import Sheet, Veil
from console.ui.session import Session
from console.ui.side import Pushbutton, SideMonitor
from console.wire.protocol import Outcome

BAR, FOOTER, SIDE = 64, 88, 344


class Window(QWidget):
    ready = Signal()  # the first display is up, and each link has delivered its first values or failed
    noticed = Signal(object)  # a Notice
    framed = Signal(object)  # a Frame

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        install_font()
        catalog, plant = setup.catalog, setup.catalog.plant
        self.setWindowTitle(f"{plant.name} – opconsole")
        self.setMinimumSize(640, 400)
        self.kit = kit = Kit(plant.settings.console.theme, self.submit)
        self.session = Session(self, setup, kit.theme.name, self._receive)
        self.health, self.is_ready = Health(), False
        self.shown: Shown | None = None
        self._finger_down = False
        tabs = {name: name.replace("_", " ").replace("-", " ").capitalize() for name in catalog.tabs}
        untabbed = bool(set(catalog.menu) - tabs.keys())
        self.header = Header(self, kit, plant.name, tabs, untabbed, plant.simulated and not setup.connect)
        self.banner = Banner(self, kit)
        self.canvas = Canvas(self, kit, touchable=True)
        self.side = SideMonitor(self, kit)
        self.footer = Footer(self, kit, catalog.library)
        self.keypad, self.letters = Keypad(self, kit), Letters(self, kit)
        self.sheet, self.veil = Sheet(self, kit), Veil(self, kit)
        self._canvases = {MAIN_SCREEN: self.canvas, SIDE_MONITOR: self.side.canvas}
        for canvas in self._canvases.values():
            canvas.resized.connect(self._send_sizes)
        self.session.answered.connect(self._show_answer)
        self.session.halted.connect(self._show_halt)
        self.session.beat.connect(self.header.tick)
        self.session.beat.connect(self.footer.tick)
        self.veil.restart.clicked.connect(self._restart)
        self.footer.line.setFocus()
        if setup.faults:
            more = f" (and {len(setup.faults) - 1} more; opconsole check lists them)" if setup.faults[1:] else ""
            self.banner.show_notice(Notice(f"{setup.faults[0]}{more}", trouble=True))

    def start(self) -> None:
        self._arrange()
        self.session.start()

    def submit(self, line: str, ticket: int = 0) -> None:
        words = line.upper().split() or [""]
        lifts = words[0] == "RELEASE" or (words[0], words[-1]) == ("BUTTON", "UP")
        if lifts or words[0] in ("PRESS", "BUTTON"):
            self._finger_down = not lifts
        if not lifts and words[0] not in ("SLIDE", "HARDCOPY", "WAIT"):
            self.sheet.hide()
            self.footer.show_answer(None)
        self.session.submit(line, ticket)

    def _restart(self) -> None:
        self.session.renew(self.kit.theme.name)
        for message in (Health(), Composition(), Card()):
            self._receive(message)
        for canvas in self._canvases.values():
            canvas.blank()
        self.start()

    def _send_sizes(self) -> None:
        for device, canvas in self._canvases.items():
            self.session.post(self.session.pipeline.driver, Resize(device, *canvas.pixel_size))

    def _receive(self, message: object) -> None:
        session = self.session
        match message:
            case Frame():
                self._show_frame(message)
            case Composition():
                self._show_composition(message)
            case Present(name, reading) if (
                self.footer.composition.subject and self.footer.composition.subject.name == name
            ):
                self.footer.present = self.keypad.present = reading
                self.footer.update()
                self.keypad.update()
            case Card(lines, box):
                self.sheet.show_lines(lines, self.canvas, self.canvas.area_of(box) if box else None)
            case Shown(page, can_go_back):
                self.shown = message
                session.post(session.pipeline.compose, Vectors(page))
                self.header.show_page(page.name, page.title)
                self.footer.back.restyle(Face.LIGHT if can_go_back else Face.FADED)
            case Pushbuttons():
                self.side.show_buttons(message)
            case Health():
                self.health = message
                self.header.show_health(message, bool(session.trouble))
                self.banner.show_health(message)
            case Notice():
                self.banner.show_notice(message)
                self.noticed.emit(message)
            case Result():
                session.post(session.pipeline.distribute, message)
            case Capture():
                session.post(session.pipeline.distribute, self._capture(message))
            case Locate():
                self._locate(message)
        if not self.is_ready and self.shown and self.health.settled:
            self.is_ready = True
            self.ready.emit()

    def _show_frame(self, frame: Frame) -> None:
        if frame.theme != self.kit.theme.name:
            self.kit.theme = Theme(frame.theme)
            self.header.show_theme()
            self.footer.arrange()
            self.update()
        for device, update in frame.updates.items():
            self._canvases[device].take(update)
        if SIDE_MONITOR in frame.updates:
            self.side.show_drawing(frame.updates[SIDE_MONITOR].in_use)
        for message in frame.messages:
            self._receive(message)
        self.framed.emit(frame)
        self.session.post(self.session.pipeline.driver, Taken())

    def _show_composition(self, composition: Composition) -> None:
        if composition.subject is not self.footer.composition.subject:
            self.footer.present = self.keypad.present = None
        self.footer.show_composition(composition)
        self.keypad.show_composition(composition)
        self.letters.setVisible(bool(composition.prompt and composition.prompt.kind is Entry.TEXT))
        self.side.show_selected(composition.button)

    def _show_answer(self, answer: Answer) -> None:
        if len(answer.lines) > 1:
            self.sheet.show_lines(answer.lines, self.canvas)
        elif answer.unknown:  # it stays up until it is cleared, whatever is touched next
            self.banner.show_notice(Notice(f"{answer.command}: {answer.reason}", trouble=True))
        if not answer.ok or answer.summary or len(answer.lines) == 1:
            self.footer.show_answer(answer)

    def _show_halt(self, cause: str) -> None:
        self.veil.show_cause(cause)
        self.header.show_health(self.health, bool(cause))
        if cause:
            self.noticed.emit(Notice(f"The console is not live: {cause}", trouble=True))

    def _capture(self, capture: Capture) -> Result:
        try:
            save_picture(self.grab().toImage(), capture.path, self.windowTitle())
        except InputError as error:
            return Result(capture.key, Outcome.ERROR, str(error))
        return Result(capture.key, text=f"Saved {capture.path}")

    def _locate(self, locate: Locate) -> None:
        """Gives a touch in window coordinates to whatever lies there, and answers with that input's answer."""
        point = QPoint(round(locate.x / 1023 * (self.width() - 1)), round(locate.y / 1023 * (self.height() - 1)))
        widget, line = self.childAt(point), ""
        if widget is self.canvas:
            line = f"{locate.verb} {self.canvas.display_point(QPointF(point - self.canvas.pos()))}"
        elif isinstance(widget, Pushbutton):
            line = f"BUTTON {widget.number}{' DOWN' if locate.verb == 'PRESS' else ''}" if widget.label else ""
        elif widget is self.footer.enter or widget is self.sheet:
            line = "CANCEL" if widget is self.sheet else "ENTER"
        elif isinstance(widget, Key) and not (line := widget.line):
            widget.click()
        self.submit(line, locate.ticket)

    def _arrange(self) -> None:
        # Below 1344×756 the parts stop shrinking in step, so that keys stay large enough for a finger.
        across, down = self.width() / 1920, self.height() / 1080
        kit = self.kit
        kit.unit = max(min(across, down), min(0.7, across * 1.32, down * 1.05))
        w, h = self.width() / kit.unit, self.height() / kit.unit
        body = h - 2 * BAR - FOOTER
        areas = {
            self.header: (0, 0, w, BAR),
            self.banner: (0, BAR, w, BAR),
            self.canvas: (0, 2 * BAR, w - SIDE, body),
            self.side: (w - SIDE, 2 * BAR, SIDE, body),
            self.keypad: (w - SIDE, 2 * BAR, SIDE, body),
            self.letters: (0, h - FOOTER - Letters.HEIGHT, w - SIDE, Letters.HEIGHT),
            self.footer: (0, h - FOOTER, w, FOOTER),
            self.veil: (0, BAR, w, h - BAR),
        }
        for part, area in areas.items():
            part.setGeometry(kit.rect(area))
            if isinstance(part, Part):
                part.arrange()
        self.sheet.hide()
        self._send_sizes()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def changeEvent(self, event: QEvent) -> None:
        # The finger's lifting would go to another window, so whatever it holds is let go now.
        if event.type() is QEvent.Type.ActivationChange and not self.isActiveWindow() and self._finger_down:
            self.submit("CANCEL")

    def closeEvent(self, event: QCloseEvent) -> None:
        self.session.stop()
