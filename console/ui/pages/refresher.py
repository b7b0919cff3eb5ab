"""Gathers what the diagnostics, maintenance and audit pages show, a few times a second while one is open."""

import time
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QPointF, QTimer

from console.devices.reader import DeviceReader
from console.graphics.scene import parameters_of
from console.modules.messages import FetchAudit, FetchDiagnosis
from console.modules.window_messages import AuditView, Diagnosis
from console.plant.plant import Plant
from console.ui.pages.maintenance import Facts

if TYPE_CHECKING:
    from console.ui.window.main_window import Window

REFRESH = 250  # milliseconds
SEARCH_AGAIN = 10.0


class PageRefresher(QObject):
    def __init__(self, window: "Window", plant: Plant) -> None:
        super().__init__(window)
        self._window, self._parameters = window, plant.parameters
        self.streaming, self._asking = plant.settings.console.touch == "stream", False
        window.stage.diagnostics.urls = {name: link.url for name, link in plant.settings.links.items()}
        self._consult_at = 0.0
        self._timer = QTimer(self, interval=REFRESH)
        self._timer.timeout.connect(self.refresh)

    def refresh(self) -> None:
        pages = {"MAINTENANCE": self._show_facts, "DIAGNOSTICS": self._show_values, "AUDIT": self._show_trail}
        shows = pages.get(self._window.stage.opened)
        self._timer.start() if shows else self._timer.stop()
        if shows:
            shows()
        self._consult_at *= shows == self._show_trail

    def show_diagnosis(self, diagnosis: Diagnosis) -> None:
        self._asking, self._window.stage.diagnostics.diagnosis = False, diagnosis
        self._window.stage.diagnostics.arrange()

    def show_audited(self, view: AuditView) -> None:
        self._window.stage.audit.show_view(view)
        self._consult_at = time.monotonic() + (SEARCH_AGAIN if view.words else 1.0)

    def _show_trail(self) -> None:
        window, page = self._window, self._window.stage.audit
        tags = list(window.session.pipeline.alarms.tags(window.strip.mode.copy).values())
        if tags != page.tags:
            page.tags = tags
            page.arrange()
        if time.monotonic() >= self._consult_at:
            self._consult_at = time.monotonic() + 2 * SEARCH_AGAIN
            window.session.post(window.session.pipeline.distribute, FetchAudit(*page.view.query))

    def _show_values(self) -> None:
        window, page = self._window, self._window.stage.diagnostics
        shown, pipeline = window.canvas.page, window.session.pipeline
        names = {name for placement in shown.placements for name in parameters_of(placement)}
        page.show_values(shown.title, [self._parameters[name] for name in names], pipeline.table.readings())
        if not self._asking:
            self._asking = True
            window.session.post(pipeline.distribute, FetchDiagnosis(tuple(parameter.name for parameter in page.listed)))

    def _show_facts(self) -> None:
        window = self._window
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
    return f"{'Away' if device.trouble else 'Up'}, {sieve.lines} taken, {sieve.noise} dropped{last}"
