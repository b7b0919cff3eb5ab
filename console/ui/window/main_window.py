"""The console's window: it lays its parts out, and passes each message to the part that shows it."""

import math
import time
from dataclasses import replace

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from console.graphics.shapes import MAIN_SCREEN, SIDE_MONITOR
from console.language.faults import InputError, first_of
from console.modules.alarm_cache import AlarmCache, listed
from console.modules.graphics_driver.driver import Frame, Taken
from console.modules.messages import Leave, Mode, Notice, Resize, Result, ScreenVectors, Tone, TrendInView
from console.modules.pipeline import Setup
from console.modules.window_messages import (
    AlarmNews,
    Answer,
    AuditView,
    Calibrate,
    Capture,
    Card,
    Composition,
    Detach,
    Diagnosis,
    Drafts,
    Exercise,
    Health,
    KnobValue,
    KnobView,
    Motions,
    OpenExample,
    Pace,
    PresentValue,
    Progress,
    Pushbuttons,
    Rate,
    Runs,
    Scrub,
    Shown,
    Silence,
    SimulatorTime,
    Streaming,
)
from console.painting.font import install_font
from console.painting.theme import Theme
from console.plant.settings import BUILT_IN_LINKS
from console.protocol.messages import LIVE, AlarmState, Outcome
from console.ui.controls.keypad import Keypad, Letters
from console.ui.controls.kit import Face, Kit
from console.ui.input.command_entry import CommandEntry
from console.ui.input.fingers import Fingers
from console.ui.input.router import InputRouter
from console.ui.pages.refresher import PageRefresher
from console.ui.window import hardcopy
from console.ui.window.annunciator import Annunciator
from console.ui.window.banner import Banner
from console.ui.window.column import Column
from console.ui.window.footer import Footer
from console.ui.window.header import Header
from console.ui.window.layout import lay_out
from console.ui.window.mode_strip import Edge, ModeStrip, colour_of
from console.ui.window.overlays import Sheet, Veil
from console.ui.window.scrubber import Scrubber
from console.ui.window.session import Session
from console.ui.window.stage import Stage, Staged


class Window(QWidget):
    ready = Signal()  # the first display is up, and each link has delivered its first values or failed
    told = Signal(str)  # a notice, or the progress of a run
    left = Signal(bool)  # the runs have ended after `leave`; true if none failed
    framed = Signal(object)  # a Frame

    def __init__(self, setup: Setup, theme: str = "") -> None:
        super().__init__()
        install_font()
        catalog, plant = setup.catalog, setup.catalog.plant
        self.setWindowTitle(f"{plant.name} – opconsole")
        self.setMinimumSize(640, 400)
        self.kit = kit = Kit(theme or plant.settings.console.theme, self.submit)
        self.session = Session(self, setup, kit.theme.name, self.receive)
        self._locked, settings = setup.kiosk, plant.settings.console
        if setup.kiosk:
            self.setWindowFlag(Qt.WindowType.FramelessWindowHint)
        self.health, self.is_ready = Health(), False
        self.shown: Shown | None = None
        self._finger_down = False
        self._links = {f"LINK.{name}" for name in (*plant.settings.links, *BUILT_IN_LINKS)}
        self.next_example = ""  # to be opened once this window has gone
        self.leaving = 0  # the ticket of the latest `leave`
        self._aborted, self._warned_at = False, -math.inf
        tabs = {name: name.replace("_", " ").replace("-", " ").capitalize() for name in catalog.tabs}
        untabbed = bool(set(catalog.menu) - tabs.keys())
        self.header = Header(self, kit, plant.name, tabs, untabbed, plant.simulated and not setup.connect)
        self.header.offer(training=bool(plant.folder.names("scenario")), examples=setup.examples)
        self.banner = Banner(self, kit, plant.parameters)
        self.strip, self.stage = ModeStrip(self, kit), Stage(self, kit, plant.parameters)
        self.scrubber, self._trending = Scrubber(self, kit), False
        self.annunciator = Annunciator(self.banner, self.stage, self._alarm_file, self._sound)
        self.canvas = self.stage.canvas
        self._column = column = Column(self, kit, settings.side_monitor == "screen")
        self.side, self.second, self.knob = column.side, column.second, column.knob
        self.footer = Footer(self, kit, catalog.library)
        self.keypad, self.letters = Keypad(self, kit), Letters(self, kit)
        self.sheet, self.veil = Sheet(self, kit), Veil(self, kit)
        self.edges = [Edge(self, kit) for _ in range(3)]
        self.inputs, self.refresher = InputRouter(self, setup, self._send), PageRefresher(self, plant)
        self._fingers = {each: Fingers(each, self.inputs, settings.trackball) for each in (self, self.second)}
        self._canvases = {MAIN_SCREEN: self.canvas, SIDE_MONITOR: self.side.canvas}
        for canvas in self._canvases.values():
            canvas.resized.connect(self._send_sizes)
        self.session.answered.connect(self._show_answer)
        self.session.halted.connect(self._show_halt)
        self.session.beat.connect(self.header.tick)
        self.session.beat.connect(self.footer.tick)
        self.veil.restart.clicked.connect(self._restart)
        self.footer.back.clicked.connect(self._close_page)
        self.second.changed.connect(self._move_side_monitor)
        self.keypad.is_tagged = lambda name: name in self._alarm_file().tags(self.strip.mode.copy)
        self._entry = CommandEntry(self.footer, self.keypad, self.letters, self.inputs)
        self.footer.line.quitted.connect(self._quit)
        self._show_mode(setup.mode)
        self.strip.show_speed(1.0 if setup.mode.speed is None else setup.mode.speed)
        if setup.faults:
            self.banner.show_notice(Notice(first_of(setup.faults), trouble=True))

    def _quit(self) -> None:
        locked, self._locked = self._locked, False
        self.close()
        self._locked = locked

    def start(self) -> None:
        self._take_touches()
        self.second.follow_screens()
        self._arrange()
        self.session.start()
        self.inputs.start()

    def stop(self) -> None:
        self.inputs.stop()
        self.session.stop()

    def surfaces(self) -> list[QWidget]:
        return [self] if self.side.docked else [self, self.second]

    def _take_touches(self) -> None:
        for surface, fingers in self._fingers.items():
            if handle := surface.windowHandle():
                handle.installEventFilter(fingers)

    def _move_side_monitor(self) -> None:
        self.submit("CANCEL")  # a finger may have been on it
        self._take_touches()
        if self.second.wanted and self.side.docked:
            self.receive(Notice("The second screen has gone, so the pushbuttons are back in this window"))
        self._arrange()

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
            self._entry.stop_aiming()
        self.session.submit(line, ticket, born)

    def leave(self, *, abort: bool) -> None:
        """Ends the runs, or lets them end, and then emits `left`."""
        session = self.session
        self._aborted |= abort
        if session.trouble or not self.is_ready:
            self.left.emit(False)
        else:
            self.leaving = session.new_ticket()
            session.post(session.pipeline.distribute, Leave(self.leaving, abort))

    def _restart(self) -> None:
        # A console that was in test mode must not come back live.
        self.session.renew(self.kit.theme.name, Mode(copy=int(self.strip.mode.copy != LIVE)))
        self._trending = False
        for message in (
            Health(),
            Composition(),
            Card(),
            Runs(),
            Drafts(),
            KnobView(),
            Motions(),
            Diagnosis(),
            Exercise(),
            Rate("MEDIUM"),
        ):
            self.receive(message)
        for canvas in self._canvases.values():
            canvas.blank()
        self._arrange()
        self.session.start()

    def _alarm_file(self) -> AlarmCache:
        return self.session.pipeline.alarms

    def _sound(self, tone: Tone) -> None:
        self.session.post(self.session.pipeline.driver, tone)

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
            case Card(lines, box):
                self.sheet.show_lines(lines, self.stage, self.canvas.area_of(box) if box else None)
            case Shown(page, _, mode):
                self.shown = message
                session.post(session.pipeline.compose, ScreenVectors(page, mode, message.selections))
                self.canvas.page = self.side.canvas.page = page
                self._show_mode(mode)
                self.stage.receive(message)
                self._show_place()
            case _ if isinstance(message, Staged):
                self.stage.receive(message)
                if isinstance(message, Exercise):
                    self.strip.show_drill(message.debrief.training_session)
                self._show_place()
            case OpenExample(name):
                self.next_example = name
                self.leave(abort=False)
            case Pace(speed):
                self.strip.show_speed(speed)
            case SimulatorTime(seconds) if not self.strip.mode.moment:
                self.strip.show_time(seconds)
            case SimulatorTime(_, moment) | Scrub(moment):
                self.strip.show_time(moment)
                self.scrubber.show_moment(moment, message if isinstance(message, Scrub) else None)
            case AlarmNews(copy, alarms, afresh):
                self.annunciator.changed()
                for alarm in () if copy != LIVE and (afresh or copy != self.strip.mode.copy) else alarms:
                    if alarm.name not in self._links and (
                        not afresh or alarm.state is AlarmState.UNACK
                    ):  # links have a notice
                        self.told.emit(f"{'TEST ' * (copy != LIVE)}ALARM {listed(alarm).partition(' ')[2]}")
            case Silence():
                self.annunciator.silence()
            case Progress(text):
                self.told.emit(text)
            case Pushbuttons():
                self.side.show_buttons(message)
                self.canvas.in_alarm = message.in_alarm
                session.post(session.pipeline.compose, message)
            case Health():
                self.health = message
                self.header.show_health(message, bool(session.trouble))
                self.banner.show_health(message)
                self.stage.audit.show_user(message.user)
                self._show_badge()
            case Notice():
                self.banner.show_notice(message)
                self.told.emit(message.text)
            case Result():
                session.post(session.pipeline.distribute, message)
            case Capture():
                session.post(session.pipeline.distribute, self._capture(message))
            case KnobView() | KnobValue() | Motions() | Rate():
                self._column.receive(message)
                if isinstance(message, Motions):
                    self.footer.show_motions(message)
            case Diagnosis():
                self.refresher.show_diagnosis(message)
            case AuditView():
                self.refresher.show_audited(message)
            case Streaming(on):
                self.refresher.streaming = on
            case Calibrate(reset):
                self.inputs.calibrator.begin(reset=reset)
            case Detach(wanted):
                self.second.wanted = wanted
                self.second.follow_screens()
                if wanted and self.side.docked:
                    self.receive(Notice("There is no second screen; the side monitor will move when one is plugged in"))
        if self.inputs.cursor.shown:
            self.inputs.cursor.refresh()
        devices_tried = len(self.inputs.tried) == len(self.inputs.devices)
        if not self.is_ready and self.shown and self.health.settled and devices_tried:
            self.is_ready = True
            self.ready.emit()

    def _show_badge(self) -> None:
        self._column.show_mode(self.header.mode, colour_of(self.strip.mode))

    def _show_mode(self, mode: Mode) -> None:
        changed = colour_of(mode) != colour_of(self.strip.mode)
        self.strip.show_mode(mode)
        self.scrubber.setVisible(bool(mode.moment))
        self.annunciator.mode = mode
        self.annunciator.refresh()
        for edge in self.edges:
            edge.colour = colour_of(mode)
            edge.setVisible(bool(edge.colour))
        if changed:
            self._arrange()
            self.update()

    def _show_place(self) -> None:
        shown, on_page, back = self.shown, self.stage.opened, self.footer.back
        name, title = (shown.page.name, shown.page.title) if shown else ("", "")
        name, title = (on_page.replace("STATISTICS", "ALARMS"), on_page.capitalize()) if on_page else (name, title)
        if self._trending != (on_page == "TRENDS"):
            self._trending = not self._trending
            self.session.post(self.session.pipeline.distribute, TrendInView(self._trending))
        self.header.show_page(name, title, self.strip.mode)
        self._show_badge()
        self.refresher.refresh()
        back.line = "" if on_page else "BACK"
        back.restyle(Face.LIGHT if on_page or (shown and shown.can_go_back) else Face.FADED)

    def _close_page(self) -> None:
        self.stage.open("")
        self._show_place()

    def _show_frame(self, frame: Frame) -> None:
        if frame.theme != self.kit.theme.name:
            self.kit.theme = self.side.kit.theme = Theme(frame.theme)
            self.header.show_theme()
            self.footer.arrange()
            self.stage.arrange()
            self.second.update()
            self.update()
        for device, update in frame.updates.items():
            self._canvases[device].take(update)
        if self.stage.card.isVisible() and self.canvas.moved:
            self.stage.arrange()
        if SIDE_MONITOR in frame.updates:
            self._column.show_drawing(frame.updates[SIDE_MONITOR].in_use)
        for message in frame.messages:
            self.receive(message)
        self.framed.emit(frame)
        self.session.post(self.session.pipeline.driver, Taken())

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
        self.veil.show_cause(cause)
        self.header.show_health(self.health, bool(cause))
        self.side.setVisible(not cause)  # on a second screen, the veil does not cover it
        self._show_badge()
        if cause:
            self.told.emit(f"The console is not live: {cause}")

    def _capture(self, capture: Capture) -> Result:
        self.annunciator.refresh()
        try:
            if capture.path is None:
                hardcopy.print_picture(self.grab().toImage(), hardcopy.default_printer())
                return Result(capture.key, text="Sent to the printer")
            hardcopy.save_picture(self.grab().toImage(), capture.path, self.windowTitle())
        except InputError as error:
            return Result(capture.key, Outcome.ERROR, str(error))
        return Result(capture.key, text=f"Saved {capture.path}")

    def _arrange(self) -> None:
        areas = lay_out(self)
        for part, area in areas.items():
            part.setGeometry(self.kit.rect(area))
            part.arrange()
        self._column.arrange(areas[self.keypad])
        self.inputs.calibrator.setGeometry(self.rect())
        self.sheet.hide()
        self._send_sizes()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def changeEvent(self, event: QEvent) -> None:
        # The finger's lifting would go to another window, so whatever it holds is let go now.
        if event.type() is QEvent.Type.ActivationChange and not self.isActiveWindow():
            self.submit("CANCEL") if self._finger_down else self.inputs.abandon()

    def closeEvent(self, event: QCloseEvent) -> None:
        """A live run is not left half done by a slip: closing must be meant, and then aborts it properly."""
        if self._locked:  # the desktop asks, perhaps after a gesture
            event.ignore()
            return
        runs = self.stage.page.runs.active.values()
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
