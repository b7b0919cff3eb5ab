"""Takes all input, in order. A line that names a point of the window becomes the lines of the widget there."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QPointF, Qt, Signal, Slot
from PySide6.QtWidgets import QWidget

from console.devices.calibration import Calibrations, Point
from console.devices.reader import DeviceLines, DeviceReader, DeviceStatus
from console.language.command_library import Command
from console.language.faults import InputError
from console.modules.messages import Notice
from console.modules.pipeline import Setup
from console.ui.controls.canvas import Canvas
from console.ui.input.calibrator import Calibrator
from console.ui.input.cursor import Cursor
from console.ui.input.pointer import Pointer

if TYPE_CHECKING:
    from console.ui.controls.trend_plot import TrendPlot

SCREEN, TYPED, TRACKBALL = "screen", "", "the cursor"
_POINTING = ("TOUCH", "PRESS", "SLIDE", "RELEASE", "ROLL", "CLICK")


class InputRouter(QObject):
    _posted = Signal(object)  # from a device's thread

    def __init__(
        self,
        canvas: Canvas,
        surfaces: Callable[[], list[QWidget]],
        setup: Setup,
        send: Callable[[str, int, float], None],
        report: Callable[[Notice | DeviceStatus], None],
    ) -> None:
        """`surfaces` returns the top-level windows from left to right. `report` takes what the window should show.

        `send` takes a line on to COMPOSE COMMAND, with its ticket and the time at which the operator acted.
        """
        super().__init__(canvas.window())
        self._window, self._canvas, self._library = canvas.window(), canvas, setup.catalog.library
        self._send, self._report = send, report
        self._pointer = Pointer()
        self.calibrations = Calibrations(setup.data)
        self.calibrator = Calibrator(self._window, canvas.kit, self.calibrations, report)
        self.cursor = Cursor(canvas.kit, surfaces)
        self.pinchable_plot: TrendPlot | None = None  # the only widget that takes two fingers
        self.last: tuple[str, Point, Point] | None = None  # the latest touch: its device, raw and scaled
        self.ignored = 0  # palms and second fingers
        listed = setup.catalog.plant.settings.devices if setup.devices else {}
        self.devices = {
            name: DeviceReader(name, device.line, self._library, self._posted.emit) for name, device in listed.items()
        }
        self._posted.connect(self._take, Qt.ConnectionType.QueuedConnection)
        self.tried: dict[str, str] = {}  # the devices that have been looked for, each with its trouble

    def start(self) -> None:
        if self.calibrations.trouble:
            self._report(Notice(self.calibrations.trouble, trouble=True))
        for device in self.devices.values():
            device.start()

    def stop(self) -> None:
        for device in self.devices.values():
            device.stop()

    @Slot(object)
    def _take(self, event: DeviceLines | DeviceStatus) -> None:
        if isinstance(event, DeviceLines):
            for line in event.lines:
                self.submit(line, 0, event.device, event.born)
            event.taken.set()
            return
        if event.was_holding:
            self._send_lines(self._pointer.abandon() or ["CANCEL"])
        before, self.tried[event.device] = self.tried.get(event.device), event.trouble
        if event.trouble or before:
            state = f"is away: {event.trouble}" if event.trouble else "is back"
            self._report(Notice(f"The input device {event.device} {state}"))
        self._report(event)

    def submit(self, line: str, ticket: int = 0, source: str = TYPED, born: float | None = None) -> None:
        if self._pointer.caught is not None:
            self._pointer.caught.append(line)
            return
        lines, verb = [line], "".join(line.upper().split()[:1])
        if verb == "CANCEL":
            self._pointer.abandon()
            self.calibrator.end("it was cancelled")
        elif self.calibrator.trial and source != TYPED and verb not in _POINTING:
            lines = []  # the plant is hidden, so no knob or button may work it
        elif verb in _POINTING:
            with suppress(InputError):  # COMPOSE COMMAND will say what is wrong with it
                lines = self._resolve(self._library.parse_line(line), source)
        self._send_lines(lines, ticket, born)

    def _send_lines(self, lines: Sequence[str], ticket: int = 0, born: float | None = None) -> None:
        for index, line in enumerate(lines or [""] * bool(ticket), 1):
            self._send(line, ticket if index >= len(lines) else 0, born or time.monotonic())
        self.cursor.refresh()

    def _resolve(self, command: Command, source: str) -> list[str]:
        pointer, window = self._pointer, self._window
        mine = pointer.held is not None and pointer.source == source
        if command.name == "roll":
            return self._roll(command)
        if command.name == "click":
            return self._click(command.get("motion"))
        if command.name == "release" and mine:
            return pointer.release()
        if command.get("frame") != "WINDOW":
            return [command.text]
        raw = (command["x"], command["y"])
        if command.name == "slide":
            return pointer.move(self._scaled(source, raw)) if mine else []
        if self._calibrates(source, raw):
            return []
        return (pointer.tap if command.name == "touch" else pointer.press)(window, self._scaled(source, raw), source)

    def _calibrates(self, source: str, raw: Point) -> bool:
        self.cursor.hide()
        return source != TYPED and self.calibrator.takes(source, raw)

    def _scaled(self, source: str, raw: Point) -> QPointF:
        x, y = scaled = self.calibrations.apply(source, raw)
        self.last = source or "typed", raw, scaled
        across, down = (min(max(share / 1023, -1), 2) for share in (x, y))
        return QPointF(across * (self._window.width() - 1), down * (self._window.height() - 1))

    def _show_cursor(self) -> None:
        window, cursor = self._window, self.cursor
        cursor.refresh()
        start = self._canvas.mapTo(window, QPointF(self._canvas.width(), self._canvas.height()) / 2)
        cursor.put(cursor.surface, start if cursor.point is None else cursor.point)

    def _roll(self, command: Command) -> list[str]:
        window, cursor, dragging = self._window, self.cursor, self._pointer.held is not None
        self._show_cursor()
        whole = ((window.width() - 1) / 1023, (window.height() - 1) / 1023)
        across, down = whole if command.get("window") else (self._canvas.scale,) * 2
        cursor.roll(QPointF(command["dx"] * across, command["dy"] * down), crossing=not dragging)
        assert cursor.point is not None
        return self._pointer.move(cursor.point) if dragging and self._pointer.source == TRACKBALL else []

    def _click(self, motion: str | None) -> list[str]:
        cursor, pointer = self.cursor, self._pointer
        if motion == "UP":
            return pointer.release() if pointer.source == TRACKBALL else []
        if not cursor.shown or cursor.point is None:  # nobody can know what it would touch, so it only appears
            self._show_cursor()
            return []
        return (pointer.press if motion else pointer.tap)(cursor.surface, cursor.point, TRACKBALL)

    def step(self, across: int, down: int, home: QWidget) -> None:
        if self._pointer.held is None:
            self.cursor.step(across, down, home)

    def abandon(self) -> None:
        self._send_lines(self._pointer.abandon())

    # What follows is for the system's own touch screen.

    @property
    def touched(self) -> bool:
        return self._pointer.held is not None and self._pointer.source == SCREEN

    def _raw(self, point: QPointF) -> Point:
        return point.x() * 1023 / (self._window.width() - 1), point.y() * 1023 / (self._window.height() - 1)

    def note_mouse(self, point: QPointF) -> None:
        self.last = "mouse", self._raw(point), self._raw(point)

    def _calibrated(self, surface: QWidget, point: QPointF) -> QPointF:
        return self._scaled(SCREEN, self._raw(point)) if surface is self._window else point

    def land(self, surface: QWidget, point: QPointF) -> None:
        if not (surface is self._window and self._calibrates(SCREEN, self._raw(point))):
            self._send_lines(self._pointer.press(surface, self._calibrated(surface, point), SCREEN))

    def drag(self, surface: QWidget, point: QPointF, *, lifts: bool) -> None:
        if self.touched:
            lines = self._pointer.move(self._calibrated(surface, point))
            self._send_lines(lines + (self._pointer.release() if lifts else []))

    def pinchable(self, surface: QWidget, point: QPointF) -> bool:
        plot = self.pinchable_plot
        return (
            plot is not None and surface.childAt(self._calibrated(surface, point).toPoint()) is plot.widget.viewport()
        )

    @property
    def can_pinch(self) -> bool:
        plot = self.pinchable_plot
        return plot is not None and self.touched and self._pointer.held is plot.widget.viewport()

    def pinch(self, surface: QWidget, points: Sequence[QPointF]) -> None:
        """Zooms the plot with two fingers. An empty list of points means that the fingers have lifted."""
        if plot := self.pinchable_plot:
            xs = [plot.widget.viewport().mapFrom(surface, self._calibrated(surface, point)).x() for point in points]
            self._pointer.held = self._pointer.held if xs else None
            plot.follow(xs, ended=not xs)
