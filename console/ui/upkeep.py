"""Gathers what the maintenance page shows, a few times a second while it is open."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QPointF, QTimer

from console.devices.reader import DeviceReader
from console.ui.maintenance_page import Facts

if TYPE_CHECKING:
    from console.ui.window import Window

REFRESH = 250  # milliseconds


class Upkeep(QObject):
    def __init__(self, window: "Window", streaming: bool) -> None:
        super().__init__(window)
        self._window, self.streaming = window, streaming
        self._timer = QTimer(self, interval=REFRESH)
        self._timer.timeout.connect(self.refresh)

    def refresh(self) -> None:
        window = self._window
        if window.stage.opened != "MAINTENANCE":
            self._timer.stop()
            return
        pipeline = window.session.pipeline
        window.stage.maintenance.show_facts(
            Facts(
                self._touch(),
                [(name, _state_of(device)) for name, device in window.inputs.devices.items()],
                [(buffer.name.upper(), buffer.depth, buffer.deepest, buffer.capacity) for buffer in pipeline.buffers],
                pipeline.connection.traffic.copy(),
                self.streaming,
                window.second.wanted,
            )
        )
        self._timer.start()

    def _touch(self) -> list[tuple[str, str]]:
        window, inputs = self._window, self._window.inputs
        ignored = ("Ignored", f"{inputs.ignored} palms and second fingers")
        if inputs.last is None:
            return [
                ("Device", "Touch this page anywhere."),
                ("Raw", "–"),
                ("Scaled", "–"),
                ("On the display", "–"),
                ignored,
            ]
        source, raw, (x, y) = inputs.last
        point = QPointF(x / 1023 * (window.width() - 1), y / 1023 * (window.height() - 1))
        return [
            ("Device", f"{source}, {'calibrated' if source in inputs.calibrations.by_source else 'not calibrated'}"),
            ("Raw", "{:.0f}, {:.0f}".format(*raw)),
            ("Scaled", f"{x:.0f}, {y:.0f}"),
            ("On the display", window.canvas.display_point(window.canvas.mapFrom(window, point)).replace(" ", ", ")),
            ignored,
        ]


def _state_of(device: DeviceReader) -> str:
    sieve = device.sieve
    last = f", last “{sieve.last_noise}”" if sieve.noise else ""
    return f"{'Away' if device.trouble else 'Up'}, {sieve.lines} lines, {sieve.noise} dropped{last}"
