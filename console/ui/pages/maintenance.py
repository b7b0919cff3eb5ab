"""The maintenance page: touch coordinates, input devices, buffers, and the lines to and from the process."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.devices.reader import DeviceReader
from console.modules.window_messages import DetachSideMonitor, TouchStreaming
from console.ui.controls.kit import RIGHT, Area, Brush, Face, Key, Kit
from console.ui.pages.base import PageContext, WindowPage

ROW = 30


@dataclass(frozen=True)
class Facts:
    touch: Sequence[tuple[str, str]] = ()
    devices: Sequence[tuple[str, str]] = ()
    buffers: Sequence[tuple[str, int, int, int]] = ()  # each name, with its depth, greatest depth and capacity


class MaintenancePage(WindowPage):
    name = "MAINTENANCE"
    title = "Maintenance"
    messages = (TouchStreaming, DetachSideMonitor)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.facts, settings = Facts(), context.plant.settings.console
        self._streaming, self._detached = settings.touch == "stream", settings.side_monitor == "screen"
        self.traffic: list[tuple[float, bool, str]] = []
        self._paused, self._values = False, True
        self._touched: tuple[float, float] | None = None
        lines = {"Calibrate": "CALIBRATE", "Forget": "PICK CALIBRATE RESET"}
        lines |= dict.fromkeys(("mode", "monitor", "Pause", "Values"), "")
        self.keys = {label: Key(self, kit, label, line, Face.LIGHT, 16) for label, line in lines.items()}
        self.keys["Pause"].clicked.connect(self._toggle_pause)
        self.keys["Values"].clicked.connect(self._toggle_values)

    def _toggle_pause(self) -> None:
        self._paused = not self._paused
        self.refresh()

    def _toggle_values(self) -> None:
        self._values = not self._values
        self.refresh()

    def receive(self, message: TouchStreaming | DetachSideMonitor) -> None:
        if isinstance(message, TouchStreaming):
            self._streaming = message.on
        else:
            self._detached = message.wanted

    def refresh(self) -> None:
        pipeline, keys = self.context.session.pipeline, self.keys
        self.facts = Facts(
            self._last_touch(),
            [(name, _state_of(device)) for name, device in self.context.inputs.devices.items()],
            [(buffer.name.upper(), buffer.depth, buffer.deepest, buffer.capacity) for buffer in pipeline.buffers],
        )
        if not self._paused:
            self.traffic = list(pipeline.connection.traffic.copy())
        keys["mode"].line = f"TOUCHMODE {'POINT' if self._streaming else 'STREAM'}"
        keys["mode"].restyle(Face.LIGHT, f"{'Stream' if self._streaming else 'Point'} mode")
        keys["monitor"].line = f"MONITOR {'DOCKED' if self._detached else 'SCREEN'}"
        keys["monitor"].restyle(Face.ACCENT if self._detached else Face.LIGHT, "Second screen")
        keys["Pause"].restyle(Face.ACCENT if self._paused else Face.LIGHT)
        keys["Values"].restyle(Face.ACCENT if self._values else Face.LIGHT)
        self.update()

    def _last_touch(self) -> list[tuple[str, str]]:
        window, inputs, canvas = self.window(), self.context.inputs, self.context.canvas
        texts = ["Touch this page anywhere.", "–", "–", "–"]
        if inputs.last:
            source, raw, (x, y) = inputs.last
            point = QPointF(x / 1023 * (window.width() - 1), y / 1023 * (window.height() - 1))
            texts = [
                f"{source}, {'calibrated' if source in inputs.calibrations.by_source else 'not calibrated'}",
                "{:.0f}, {:.0f}".format(*raw),
                f"{x:.0f}, {y:.0f}",
                canvas.display_point(canvas.mapFrom(window, point)).replace(" ", ", "),
            ]
        rows = zip(("Device", "Raw", "Scaled", "On the display"), texts, strict=True)
        return [*rows, ("Ignored", f"{inputs.ignored} palms and second fingers")]

    @property
    def _left(self) -> float:
        return min(max(self.extent[0] * 0.4, 500), 620)

    def arrange(self) -> None:
        step = (self._left - 18) / 4
        for index, key in enumerate(list(self.keys.values())[:4]):
            self.place(key, 32 + index * step, 226, step - 6, 56)
        self.place(self.keys["Values"], self.extent[0] - 256, 26, 110, 48)
        self.place(self.keys["Pause"], self.extent[0] - 140, 26, 110, 48)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._touched = event.position().x() / self.kit.unit, event.position().y() / self.kit.unit
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def draw(self, brush: Brush) -> None:
        facts, left, h = self.facts, self._left, brush.h
        brush.fill("PAGE")
        self._draw_facts(brush, (20, 18, left, 276), "Touch", facts.touch)
        room = max(h - 598, 60)
        self._draw_facts(brush, (20, 310, left, room), "Input devices", facts.devices or [("None under [devices]", "")])
        self._draw_buffers(brush, (20, 326 + room, left, h - 344 - room))
        self._draw_traffic(brush, (left + 36, 18, brush.w - left - 56, h - 36))
        if self._touched:
            brush.stroke("ACCENT", *self._touched, (-18, 0), (18, 0))
            brush.stroke("ACCENT", *self._touched, (0, -18), (0, 18))

    def _panel(self, brush: Brush, area: Area, title: str) -> None:
        brush.box(area, "PANEL", "EDGE", radius=9)
        brush.text((area[0] + 20, area[1] + 6, area[2] - 40, 44), title, 18, "INK", bold=True)

    def _draw_facts(self, brush: Brush, area: Area, title: str, rows: Sequence[tuple[str, str]]) -> None:
        x, y, w, h = area
        self._panel(brush, area, title)
        for index, (label, text) in enumerate(rows[: int((h - 56) // ROW)]):
            top = y + 50 + index * ROW
            brush.text((x + 20, top, 140 if text else w - 40, ROW), label, 16, "MUTED", shrink=False)
            brush.text((x + 170, top, w - 190, ROW), text, 17, "INK")

    def _draw_buffers(self, brush: Brush, area: Area) -> None:
        x, y, w, _ = area
        self._panel(brush, area, "Buffers")
        headings = ("Waiting", "Most", "Room")
        for row, (name, *numbers) in enumerate([("", *headings), *self.facts.buffers]):
            top = y + (20 + row * ROW if row else 14)
            brush.text((x + 20, top, w - 300, ROW), str(name), 16, "MUTED", shrink=False)
            for column, number in enumerate(numbers):
                cell = (x + w - 290 + 90 * column, top, 90, ROW)
                ink = "READING" if row else "MUTED"
                brush.text(cell, str(number), 17 if row else 15, ink, bold=bool(row), align=RIGHT)

    @property
    def listed(self) -> list[tuple[float, bool, str]]:
        return [entry for entry in self.traffic if self._values or not _is_routine(entry[2])]

    def _draw_traffic(self, brush: Brush, area: Area) -> None:
        x, y, w, h = area
        self._panel(brush, area, "Lines to and from the process")
        brush.box((x + 12, y + 64, w - 24, h - 76), "WELL")
        for row, (moment, outgoing, line) in enumerate(self.listed[-max(int((h - 84) // 26), 1) :]):
            top = y + 68 + row * 26
            stamp = time.strftime("%H:%M:%S", time.localtime(moment)) + f"{moment % 1:.3f}"[1:]
            brush.text((x + 22, top, 104, 26), stamp, 15, "MUTED")
            brush.text((x + 128, top, 40, 26), "out" if outgoing else "in", 15, "MUTED", bold=outgoing)
            ink = "READING" if outgoing else "INK"
            brush.text((x + 166, top, w - 188, 26), line, 16, ink, bold=outgoing, shrink=False)


def _state_of(device: DeviceReader) -> str:
    sieve = device.sieve
    last = f", last “{sieve.last_noise}”" if sieve.noise else ""
    return f"{'Away' if device.trouble else 'Up'}, {sieve.lines} taken, {sieve.noise} dropped{last}"


def _is_routine(line: str) -> bool:
    words = line.split(maxsplit=3)
    return "".join(words[2:3] if words[0] == "TEST" else words[:1]) in ("DATA", "BEAT", "HISTORY", "OUTLINE")
