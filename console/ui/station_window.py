"""The touch station's window. A thread reads the serial line, and the graphics driver paints the picture."""

import threading
import time
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QTimer, Signal, Slot
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from console.devices.calibration import CalibrationRun, Calibrations
from console.graphics.scene import Changes, Sprite
from console.language.faults import InputError
from console.modules.messages import Show, Tone
from console.painting.tone import Speaker
from console.protocol.transports.device_end import DeviceEnd
from console.station import picture
from console.station.terminal import Station
from console.ui.controls.kit import Kit
from console.ui.controls.standalone_canvas import StandaloneCanvas

SOURCE = "station"
_KEYS = {Qt.Key.Key_Return: "\r", Qt.Key.Key_Enter: "\r", Qt.Key.Key_Backspace: "\b", Qt.Key.Key_Escape: "\x1b"}


class StationWindow(QWidget):
    _received = Signal(bytes)

    def __init__(self, end: DeviceEnd, data: Path, *, sound: bool = True) -> None:
        super().__init__()
        self.setWindowTitle(f"Touch station on {end.where} – opconsole")
        self.setMinimumSize(480, 360)
        self.station, self._end = Station(), end
        self._calibrations, self._trial = Calibrations(data), CalibrationRun()
        self.station.complaint = self._calibrations.trouble
        self.canvas = StandaloneCanvas(self, Kit("night", self._point), self._sound)
        self._speaker = Speaker() if sound else None
        self._drawn: dict[int, Sprite] = {}
        self._alarm_sounded_at = 0.0
        self._reading = threading.Thread(target=self._read, name="line", daemon=True)
        self._taken, self._stopping = threading.Semaphore(0), False
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._tick)
        self._received.connect(self._take)
        self.canvas.failed.connect(self.close)

    def start(self) -> None:
        self.canvas.start()
        self.canvas.send(Show(picture.PAGE, Changes()))
        self._reading.start()
        self._timer.start()

    def stop(self) -> None:
        self._stopping = True
        self._taken.release()
        self._timer.stop()
        self._reading.join()
        self._end.close()
        self.canvas.stop()
        if self._speaker:
            self._speaker.close()

    def _sound(self, tone: Tone) -> None:
        if self._speaker:
            self._speaker.play(tone.milliseconds, tone.pitch, tone.times)

    def _read(self) -> None:
        while not self._stopping:
            if data := self._end.read():
                self._received.emit(data)
                self._taken.acquire()  # so that a flood waits on the line, and not in memory

    @Slot(bytes)
    def _take(self, data: bytes) -> None:
        if not self._stopping:
            self._end.write(self.station.feed(data, time.monotonic()))
        self._taken.release()

    def _tick(self) -> None:
        station, now = self.station, time.monotonic()
        station.tick(now)
        if station.alarm and now - self._alarm_sounded_at >= 1:
            self._alarm_sounded_at = now
            self.canvas.send(Tone(300, 880.0))
        if station.beeps:
            station.beeps = 0
            self.canvas.send(Tone(40))
        x, y = (at * side / 1023 for at, side in zip(self._trial.target, picture.SIZE, strict=True))
        wanted = picture.sprites(station, (x, y) if station.calibrating else None)
        gone = dict.fromkeys(self._drawn.keys() - wanted.keys(), Sprite(0, 0, ()))
        if changed := {layer: sprite for layer, sprite in wanted.items() if self._drawn.get(layer) != sprite} | gone:
            self.canvas.send(Changes(changed))
        self._drawn = wanted

    def _point(self, line: str) -> None:
        """Takes a line from the canvas: PRESS x y, SLIDE x y or RELEASE."""
        verb, *place = line.split()
        if verb == "RELEASE":
            self.station.lift()
            return
        raw_x, raw_y = (float(at) * 1023 / side for at, side in zip(place, picture.SIZE, strict=True))
        if self.station.calibrating:
            if verb == "PRESS":
                self._calibrate((raw_x, raw_y))
        else:
            x, y = self._calibrations.apply(SOURCE, (raw_x, raw_y))
            column, row = int(x * picture.SIZE[0] / 1023 // picture.W), int(y * picture.SIZE[1] / 1023 // picture.H)
            before, self.station.numbers = self.station.numbers, ""
            self.station.touch(column, row, time.monotonic(), moved=verb == "SLIDE")
            found = self.station.numbers
            self.station.numbers = f"raw {raw_x:.0f},{raw_y:.0f}   at {found}" if found else before
        self._tick()

    def _calibrate(self, raw: tuple[float, float]) -> None:
        try:
            if (calibration := self._trial.take(SOURCE, raw)) is None:
                return
            self._calibrations.store({**self._calibrations.by_source, SOURCE: calibration})
        except InputError as error:
            self.station.complaint = f"The calibration was not kept: {error}"
        self._trial, self.station.calibrating = CalibrationRun(), False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Q and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.close()
        elif event.key() == Qt.Key.Key_Escape and self.station.calibrating:
            self._trial, self.station.calibrating = CalibrationRun(), False
        elif character := _KEYS.get(Qt.Key(event.key()), event.text()):
            self._end.write(self.station.key(character))
            self._tick()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() is QEvent.Type.ActivationChange:  # the finger's lifting may go to another window
            self.station.lift()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.canvas.setGeometry(self.rect())
