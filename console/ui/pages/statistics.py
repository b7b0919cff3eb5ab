"""The alarm statistics page: the rate of alarms, the top ten, floods, and chattering and stale alarms."""

import time
from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from console.alarms.statistics import FLOOD_BEGINS, SPAN, Statistics
from console.language.quantities import format_span
from console.modules.window_messages import AlarmStatistics
from console.ui.controls.kit import CENTER, RIGHT, Area, Brush, Face, Key, Kit
from console.ui.pages.base import PageContext, WindowPage

ROW = 34


def _clock(seconds: float) -> str:
    return time.strftime("%H:%M", time.localtime(seconds))


class StatisticsPage(WindowPage):
    name = "STATISTICS"
    title = "Statistics"
    header_key = "Alarms"
    messages = (AlarmStatistics,)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.figures: Statistics | None = None
        self.refresh_key = Key(self, kit, "Refresh", "PAGE STATISTICS", Face.LIGHT, 16)

    def receive(self, message: AlarmStatistics) -> None:
        self.figures = message.statistics
        self.update()

    def arrange(self) -> None:
        self.place(self.refresh_key, self.extent[0] - 150, 26, 120, 48)

    def draw(self, brush: Brush) -> None:
        figures, w, h = self.figures, brush.w, brush.h
        brush.fill("PAGE")
        if figures is None:
            return
        split = max(h - 36 - 56 - 10 * ROW - 16, h * 0.36)
        self._draw_rate(brush, figures, (20, 18, w - 40, split))
        lists = {
            "Top ten": [(name, str(count)) for name, count in figures.top],
            "Floods": [
                (f"{_clock(start)} to {_clock(end)}", f"{count} alarms") for start, end, count in figures.floods[::-1]
            ],
            "Chattering": [(name, f"{count} a minute") for name, count in figures.chattering],
            "Stale, over a day": [(name, format_span(seconds)) for name, seconds in figures.stale],
        }
        step = (w - 24) / len(lists)
        for index, (title, rows) in enumerate(lists.items()):
            self._draw_list(brush, title, rows, (20 + index * step, split + 34, step - 16, h - split - 52))

    def _draw_rate(self, brush: Brush, figures: Statistics, area: Area) -> None:
        (x, y, w, h), counts = area, figures.counts
        brush.box(area, "PANEL", "EDGE", radius=9)
        used = brush.text((x + 20, y + 10, 300, 44), "Alarms in each ten minutes", 18, "INK", bold=True)
        summary = f"{counts[-1]} in the last, {sum(counts) / len(counts):.1f} on average, "
        summary += f"{max(counts)} at the peak; as of {_clock(figures.end)}"
        brush.text((x + 44 + used, y + 10, w - 200 - used, 44), summary, 17, "MUTED")
        left, top, wide, tall, most = x + 76, y + 70, w - 96, h - 110, max(*counts, 2 * FLOOD_BEGINS)
        brush.fill("WELL", (left, top, wide, tall))
        for index, count in enumerate(counts):
            height = max(tall * count / most, 2) if count else 0
            bar = (left + wide * index / len(counts) + 1, top + tall - height, wide / len(counts) - 2, height)
            brush.fill("INK" if count > FLOOD_BEGINS else "LIQUID", bar)
        flood = top + tall * (1 - FLOOD_BEGINS / most)
        brush.fill("PIPE", (left, flood, wide, 1.5))
        brush.text((left + 6, flood - 22, 80, 20), "flood", 14, "MUTED")
        for value, row in ((most, top), (0, top + tall)):
            brush.text((x, row - 10, 68, 20), str(value), 15, "MUTED", align=RIGHT)
        for part in range(1, 6):
            label = _clock(figures.end - SPAN * (1 - part / 6))
            brush.text((left + wide * part / 6 - 40, top + tall + 6, 80, 24), label, 15, "MUTED", align=CENTER)

    def _draw_list(self, brush: Brush, title: str, rows: Sequence[tuple[str, str]], area: Area) -> None:
        x, y, w, h = area
        brush.box(area, "PANEL", "EDGE", radius=9)
        room = int((h - 52) // ROW)
        heading = title + (f"  ({len(rows)})" if rows[room:] else "")
        brush.text((x + 20, y + 4, w - 40, 44), heading, 18, "INK", bold=True)
        for index, (name, figure) in enumerate(rows[:room] or [("None", "")]):
            used = brush.text(
                (x + w - 140, y + 50 + index * ROW, 120, ROW), figure, 17, "READING", bold=True, align=RIGHT
            )
            brush.text((x + 20, y + 50 + index * ROW, w - 50 - used, ROW), name, 17, "INK" if rows else "MUTED")
