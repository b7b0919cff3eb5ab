"""Covers the window while a touch device is being calibrated, and shows where to touch."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.devices.calibration import TARGETS, CalibrationRun, Calibrations, Point
from console.language.faults import InputError
from console.modules.messages import Notice
from console.ui.controls.kit import CENTER, Brush, Kit, Part

TIMEOUT = 15  # seconds for each touch; the alarms must not stay hidden


class Calibrator(Part):
    def __init__(self, parent: QWidget, kit: Kit, stored: Calibrations, report: Callable[[Notice], None]) -> None:
        super().__init__(parent, kit)
        self._stored, self._report = stored, report
        self.trial: CalibrationRun | None = None
        self._timer = QTimer(self, singleShot=True, interval=TIMEOUT * 1000)
        self._timer.timeout.connect(self._give_up)
        self.hide()

    def begin(self, *, reset: bool) -> None:
        if reset:
            try:
                self._stored.store({})
                self._report(Notice("All touch calibrations are forgotten"))
            except InputError as error:
                self._report(Notice(str(error), trouble=True))
            return
        self.trial = CalibrationRun()
        self.setGeometry(self.window().rect())
        self.show()
        self.raise_()
        self._timer.start()

    def _give_up(self) -> None:
        self.end("no touch came")

    def end(self, failure: str = "") -> None:
        if self.trial:
            done = f"The touch device {self.trial.source} is calibrated"
            self.trial = None
            self._timer.stop()
            self.hide()
            self._report(Notice(f"The calibration is unchanged: {failure}" if failure else done))

    def takes(self, source: str, raw: Point) -> bool:
        if self.trial is None:
            return False
        self._timer.start()
        self.update()
        try:
            if found := self.trial.take(source, raw):
                self._stored.store({**self._stored.by_source, source: found})
                self.end()
        except InputError as error:
            self.end(str(error))
        return True

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.end("only a touch screen or an overlay can be calibrated")

    def draw(self, brush: Brush) -> None:
        if self.trial is None:
            return
        (w, h), done = (brush.w, brush.h), len(self.trial.touches)
        brush.fill("BAR")
        title = "Touch the cross once more, as a check" if done == 2 else "Touch the middle of the cross"
        brush.text((40, h / 2 - 40, w - 80, 60), title, 40, "BAR_TEXT", bold=True, align=CENTER)
        advice = f"{done + 1} of {len(TARGETS)}.  With no touch for {TIMEOUT} seconds, nothing is changed."
        brush.text((40, h / 2 + 26, w - 80, 40), advice, 20, "BAR_MUTED", align=CENTER)
        x, y = self.trial.target[0] / 1023 * w, self.trial.target[1] / 1023 * h
        brush.box((x - 26, y - 26, 52, 52), edge="ACCENT", radius=26, width=5)
        brush.stroke("BAR_TEXT", x, y, (-44, 0), (44, 0))
        brush.stroke("BAR_TEXT", x, y, (0, -44), (0, 44))
