"""The console's window: it sends input to the modules, and gives their messages to the parts that show them."""

import math
import time
from dataclasses import replace

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent

from console.graphics.shapes import MAIN_SCREEN, SIDE_MONITOR
from console.language.faults import describe_first_fault
from console.modules.graphics_driver.driver import Frame, FrameTaken
from console.modules.messages import EndRuns, Mode, Notice, Resize, Result, ScreenVectors
from console.modules.pipeline import Setup
from console.modules.window_messages import (
    AlarmNews,
    Answer,
    Calibrate,
    Capture,
    ClockSpeed,
    Composition,
    DetachSideMonitor,
    Diagnosis,
    DisplayShown,
    Drafts,
    Exercise,
    Health,
    KnobValue,
    KnobView,
    Motions,
    OpenExample,
    PresentValue,
    Progress,
    Pushbuttons,
    RampPace,
    ReplayPosition,
    Runs,
    Silence,
    SimulatorTime,
    ValueDetails,
)
from console.protocol.messages import LIVE
from console.ui.input.fingers import Fingers
from console.ui.input.router import InputRouter
from console.ui.pages.base import PageContext
from console.ui.session import Session
from console.ui.window import hardcopy
from console.ui.window.annunciator import Annunciator
from console.ui.window.command_entry import CommandEntry
from console.ui.window.layout import WindowLayout


class Window(WindowLayout):
    ready = Signal()  # the first display is up, and each link has delivered its first values or failed
    reported = Signal(str)  # a notice, or the progress of a run
    left = Signal(bool)  # the runs have ended after `leave`; true if none failed
    framed = Signal(object)  # a Frame

    def __init__(self, setup: Setup, theme: str = "") -> None:
        super().__init__(setup, theme, self.submit)
        plant = setup.catalog.plant
        self.session = Session(self, setup, self.kit.theme.name, self.receive)
        self._kiosk = setup.kiosk
        if setup.kiosk:
            self.setWindowFlag(Qt.WindowType.FramelessWindowHint)
        self.health, self.is_ready, self._finger_down = Health(), False, False
        self.next_example = ""  # to be opened once this window has gone
        self.leaving = 0  # the ticket of the latest `leave`
        self._aborted, self._warned_at = False, -math.inf
        self.annunciator = Annunciator(self.banner, self.session, plant, self.stage.receive)
        self.inputs = InputRouter(self.canvas, self.surfaces, setup, self._send, self.receive)
        self.stage.add_pages(PageContext(plant, self.session, self.inputs, self.canvas))
        trackball = plant.settings.console.trackball
        self._fingers = {surface: Fingers(surface, self.inputs, trackball) for surface in (self, self.second)}
        self._canvases = {MAIN_SCREEN: self.canvas, SIDE_MONITOR: self.side.canvas}
        for canvas in self._canvases.values():
            canvas.resized.connect(self._send_sizes)
        self.session.answered.connect(self._show_answer)
        self.session.halted.connect(self._show_halt)
        self.session.beat.connect(self.header.tick)
        self.session.beat.connect(self.footer.tick)
        self.halt_screen.restart.clicked.connect(self._restart)
        self.second.changed.connect(self._move_side_monitor)
        self.keypad.is_tagged = lambda name: name in self.session.pipeline.alarms.tags(self.strip.mode.copy)
        self._entry = CommandEntry(self.footer, self.keypad, self.letters, self.inputs, self.stage)
        self.footer.line.quit_requested.connect(self._quit)
        self._show_mode(setup.mode)
        self.strip.show_speed(1.0 if setup.mode.speed is None else setup.mode.speed)
        if setup.faults:
            self.banner.show_notice(Notice(describe_first_fault(setup.faults), trouble=True))

    def _quit(self) -> None:
        kiosk, self._kiosk = self._kiosk, False
        self.close()
        self._kiosk = kiosk

    def start(self) -> None:
        self._take_touches()
        self.second.follow_screens()
        self.arrange()
        self.session.start()
        self.inputs.start()

    def stop(self) -> None:
        self.inputs.stop()
        self.session.stop()

    def _take_touches(self) -> None:
        for surface, fingers in self._fingers.items():
            if handle := surface.windowHandle():
                handle.installEventFilter(fingers)

    def _move_side_monitor(self) -> None:
        self.submit("CANCEL")  # a finger may have been on it
        self._take_touches()
        if self.second.wanted and self.side.docked:
            self.receive(Notice("The second screen has gone, so the pushbuttons are back in this window"))
        self.arrange()

    def submit(self, line: str, ticket: int = 0) -> None:
        self.inputs.submit(line, ticket)

    def _send(self, line: str, ticket: int, born: float) -> None:
        words = line.upper().split() or [""]
        lifts = words[0] == "RELEASE" or (words[0], words[-1]) == ("BUTTON", "UP")
        if lifts or words[0] in ("PRESS", "BUTTON"):
            self._finger_down = not lifts
        if not lifts and words[0] not in ("", "SLIDE", "HARDCOPY", "WAIT"):
            self.sheet.hide()
            self.footer.show_answer(None)
        if words[0] == "CANCEL":
            self._entry.hide_keyboard_cursor()
        self.session.submit(line, ticket, born)

    def leave(self, *, abort: bool) -> None:
        """Aborts the runs or waits for them to end, and then emits `left`."""
        session = self.session
        self._aborted |= abort
        if session.trouble or not self.is_ready:
            self.left.emit(False)
        else:
            self.leaving = session.new_ticket()
            session.post(session.pipeline.distribute, EndRuns(self.leaving, abort))

    def _restart(self) -> None:
        # A console that was in test mode must not come back live.
        self.session.renew(self.kit.theme.name, Mode(copy=int(self.strip.mode.copy != LIVE)))
        if self.stage.open_page:
            self.stage.open_page.set_open(True)
        for blank in (Health, Composition, ValueDetails, Runs, Drafts, KnobView, Motions, Diagnosis, Exercise):
            self.receive(blank())
        self.receive(RampPace("MEDIUM"))
        for canvas in self._canvases.values():
            canvas.blank()
        self.arrange()
        self.session.start()

    def _send_sizes(self) -> None:
        for device, canvas in self._canvases.items():
            self.session.post(self.session.pipeline.driver, Resize(device, *canvas.pixel_size))

    def receive(self, message: object) -> None:
        session = self.session
        match message:
            case Frame():
                self._show_frame(message)
            case Composition():
                self._entry.show_composition(message)
                self.side.show_selected(message.button)
            case PresentValue():
                self._entry.show_present(message)
            case ValueDetails(lines, box):
                self.sheet.show_lines(lines, self.stage, self.canvas.area_of(box) if box else None)
            case DisplayShown(page, _, mode):
                self.shown = message
                session.post(session.pipeline.compose, ScreenVectors(page, mode, message.selections))
                self.canvas.page = self.side.canvas.page = page
                self._show_mode(mode)
            case Exercise():
                self.strip.show_training(message.debrief.training_session)
            case OpenExample(name):
                self.next_example = name
                self.leave(abort=False)
            case ClockSpeed(speed):
                self.strip.show_speed(speed)
            case SimulatorTime(seconds) if not self.strip.mode.moment:
                self.strip.show_time(seconds)
            case SimulatorTime(_, moment) | ReplayPosition(moment):
                self.strip.show_time(moment)
                self.scrubber.show_moment(moment, message if isinstance(message, ReplayPosition) else None)
            case AlarmNews():
                self.annunciator.changed()
                for line in self.annunciator.lines_for(message):
                    self.reported.emit(line)
            case Silence():
                self.annunciator.silence()
            case Progress(text):
                self.reported.emit(text)
            case Pushbuttons():
                self.side.show_buttons(message)
                self.canvas.in_alarm = message.in_alarm
                session.post(session.pipeline.compose, message)
            case Health():
                self.health = message
                self.header.show_health(message, bool(session.trouble))
                self.banner.show_health(message)
                self._show_badge()
            case Notice():
                self.banner.show_notice(message)
                self.reported.emit(message.text)
            case Result():
                session.post(session.pipeline.distribute, message)
            case Capture():
                self.annunciator.refresh()
                session.post(session.pipeline.distribute, hardcopy.capture(self, message))
            case KnobView() | KnobValue() | Motions() | RampPace():
                self.column.receive(message)
                if isinstance(message, Motions):
                    self.footer.show_motions(message)
            case Calibrate(reset):
                self.inputs.calibrator.begin(reset=reset)
            case DetachSideMonitor(wanted):
                self.second.wanted = wanted
                self.second.follow_screens()
                if wanted and self.side.docked:
                    self.receive(Notice("There is no second screen; the side monitor will move when one is plugged in"))
        self.stage.receive(message)
        if self.inputs.cursor.shown:
            self.inputs.cursor.refresh()
        devices_tried = len(self.inputs.tried) == len(self.inputs.devices)
        if not self.is_ready and self.shown and self.health.settled and devices_tried:
            self.is_ready = True
            self.ready.emit()

    def _show_mode(self, mode: Mode) -> None:
        super()._show_mode(mode)
        self.annunciator.mode = mode
        self.annunciator.refresh()

    def _show_frame(self, frame: Frame) -> None:
        self._show_theme(frame.theme)
        for device, update in frame.updates.items():
            self._canvases[device].take(update)
        if self.stage.card.isVisible() and self.canvas.moved:
            self.stage.arrange()
        if SIDE_MONITOR in frame.updates:
            self.column.show_drawing(frame.updates[SIDE_MONITOR].in_use)
        for message in frame.messages:
            self.receive(message)
        self.framed.emit(frame)
        self.session.post(self.session.pipeline.driver, FrameTaken())

    def _show_answer(self, answer: Answer) -> None:
        if answer.ticket and answer.ticket == self.leaving:
            self.left.emit(answer.ok and not self._aborted)
            return
        answer = replace(answer, lines=()) if answer.quiet else answer
        if len(answer.lines) > 1:
            self.sheet.show_lines(answer.lines, self.stage)
        elif answer.unknown:  # it stays up until it is cleared, whatever is touched next
            self.banner.show_notice(Notice(f"{answer.command}: {answer.reason}", trouble=True))
        if not answer.ok or answer.summary or len(answer.lines) == 1:
            self.footer.show_answer(answer)

    def _show_halt(self, cause: str) -> None:
        self.halt_screen.show_cause(cause)
        self.header.show_health(self.health, bool(cause))
        self.side.setVisible(not cause)  # the halt screen does not cover a second screen
        self._show_badge()
        if cause:
            self.reported.emit(f"The console is not live: {cause}")

    def arrange(self) -> None:
        super().arrange()
        self.inputs.calibrator.setGeometry(self.rect())
        self._send_sizes()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.arrange()

    def changeEvent(self, event: QEvent) -> None:
        # Another window would get the finger's release, so whatever the finger holds is released here.
        if event.type() is QEvent.Type.ActivationChange and not self.isActiveWindow():
            if self._finger_down:
                self.submit("CANCEL")
            else:
                self.inputs.abandon()

    def closeEvent(self, event: QCloseEvent) -> None:
        """While a live run is under way, the first close only warns. A second close aborts the run properly."""
        if self._kiosk:  # a gesture on the desktop must not close a kiosk
            event.ignore()
            return
        runs = self.stage.runs.active.values()
        live = [view.name for view in runs if view.mode == "LIVE" and not view.offered]
        if not live or self.session.trouble:
            self.stop()
            self.second.hide()
            return
        event.ignore()
        if time.monotonic() - self._warned_at < 10:
            self.leave(abort=True)
        else:
            self._warned_at = time.monotonic()
            self.receive(Notice(f"{live[0]} is under way. Close the window again to abort it and leave", trouble=True))
