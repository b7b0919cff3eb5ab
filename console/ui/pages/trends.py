"""The page of trends: the pens, the span, the cursor's readings, and the same as a table."""

import math
import time
from bisect import bisect_left, bisect_right
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF
from PySide6.QtGui import QHideEvent, QPaintEvent
from PySide6.QtWidgets import QWidget

from console.language.quantities import format_duration
from console.language.times import stamp
from console.language.tokens import quote
from console.modules.distribute_commands.trend_commands import COLUMNS
from console.modules.messages import TrendInView
from console.modules.window_messages import Pen, TrendView
from console.ui.controls.alarm_drawing import local_clock
from console.ui.controls.kit import CENTER, RIGHT, Brush, Face, Key, Kit
from console.ui.pages.base import PageContext, WindowPage

if TYPE_CHECKING:
    from console.ui.controls.trend_plot import TrendPlot

SPANS = {"2 min": 120, "10 min": 600, "1 h": 3600, "8 h": 28800, "1 day": 86400, "7 days": 604800, "30 days": 2592000}
LEGEND = 62
ROW = 34
STOPS = 6  # the places across the plot at which the keyboard's cursor stops


def reading_at(pen: Pen, moment: float, within: float = 0.0) -> str:
    """Returns the pen's value at that moment as text. If several samples lie `within` it, returns their range."""
    points = pen.forecast if pen.forecast and moment > pen.forecast[0][0] else pen.points
    last = bisect_right(points, moment + within, key=lambda point: point[0])
    first = min(bisect_left(points, moment - within, key=lambda point: point[0]), last - 1) if within else last - 1
    values = [value for _, value in points[max(first, 0) : last] if not math.isnan(value)]
    if not values or moment - within > points[-1][0] + 1:
        return "—"
    ends = (pen.parameter.format(pen.parameter.at_level(value)) for value in (min(values), max(values)))
    return " to ".join(dict.fromkeys(end.replace("-", "−") for end in ends))


class _Legend(Key):
    colour, reading = "PEN1", ""

    def paintEvent(self, event: QPaintEvent) -> None:
        with Brush(self, self.kit) as brush:
            chosen = self.face is Face.ACCENT
            brush.box((0, 0, brush.w, brush.h), "WELL", self.colour if chosen else "EDGE", width=2 if chosen else 1)
            brush.box((9, 9, 6, brush.h - 18), self.colour, radius=3)
            brush.text((24, 4, brush.w - 30, 22), self.label, 15, "MUTED", shrink=False)
            brush.text((24, 25, brush.w - 30, 27), self.reading, 20, "INK", bold=True)


class TrendsPage(WindowPage):
    name = "TRENDS"
    title = "Trends"
    header_key = "Trends"
    messages = (TrendView,)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.view, self.chosen, self.as_table = TrendView(), "", False
        self.cursor_at: float | None = None
        self.plot: TrendPlot | None = None
        self._arranged: tuple[object, ...] = ((),)
        self.legends = [_Legend(self, kit, "") for _ in range(8)]
        for index, legend in enumerate(self.legends):
            legend.clicked.connect(partial(self._choose, index))
        self.spans = {label: Key(self, kit, label, face=Face.LIGHT, size=16) for label in SPANS}
        labels = ("Now", "Add pen…", "Remove pen", "Log scale", "Sets…", "Save set…", "Table", "Replay here")
        self.keys = {label: Key(self, kit, label, face=Face.LIGHT, size=16) for label in labels}
        self.keys["Now"].clicked.connect(lambda: self._put_cursor(None))
        self.keys["Table"].clicked.connect(self._toggle_table)

    def set_open(self, is_open: bool) -> None:
        super().set_open(is_open)
        self.context.session.post(self.context.session.pipeline.distribute, TrendInView(is_open))

    def receive(self, view: TrendView) -> None:
        names, before = [pen.parameter.name for pen in view.pens], [pen.parameter.name for pen in self.view.pens]
        added = [name for name in names if name not in before]
        self.chosen = added[0] if added else self.chosen if self.chosen in names else "".join(names[:1])
        self.view, end = view, view.end or view.now
        if self.cursor_at and not end - view.span <= self.cursor_at <= end + view.span:
            self.cursor_at = None
        if self.isVisible():
            self.arrange()

    def _choose(self, index: int, _: bool = False) -> None:
        self.chosen = self.view.pens[index].parameter.name
        self.arrange()

    def _toggle_table(self) -> None:
        self.as_table = not self.as_table
        self.arrange()

    def hideEvent(self, event: QHideEvent) -> None:
        self.cursor_at = None

    def _put_cursor(self, moment: float | None) -> None:
        self.cursor_at = moment
        self.arrange()

    def _move(self, span: float, end: float) -> None:
        ending = f" ENDING {stamp(end)}" if end < self.view.now - span / 100 else ""
        self.kit.submit(f"SPAN {format_duration(round(span))}{ending}")

    def touch_areas(self) -> list[QRectF]:
        if self.plot is None or not self.plot.widget.isVisible():
            return []
        area = self.plot.area.translated(self.plot.widget.pos())
        wide = area.width() / STOPS
        return [QRectF(area.x() + index * wide, area.y(), wide, area.height()) for index in range(STOPS)]

    def _make_plot(self) -> "TrendPlot":
        from console.ui.controls.trend_plot import TrendPlot  # imported late, since pyqtgraph loads slowly

        plot = self.context.inputs.pinchable_plot = TrendPlot(self, self.kit)
        plot.moved.connect(self._move)
        plot.tapped.connect(self._put_cursor)
        return plot

    @property
    def _top(self) -> float:
        return 30 + (2 if len(self.view.pens) > 4 else 1) * LEGEND

    def arrange(self) -> None:
        if not self.isVisible():
            return
        (w, h), view, cursor = self.extent, self.view, self.cursor_at
        layout = (w, h, self.kit.unit, len(view.pens), self.as_table)
        if (wanted := (layout, view, cursor, self.chosen, self.kit.theme)) == self._arranged:
            return
        whole, self._arranged = self.as_table or layout != self._arranged[0], wanted
        step, names, past = (w - 56) / 4, [pen.parameter.name for pen in view.pens], cursor or view.end
        latest = min(view.end or view.now, view.now)
        for index, legend in enumerate(self.legends):
            legend.setVisible(index < len(view.pens))
            if index < len(view.pens):
                pen = view.pens[index]
                moment, within = (cursor, view.span / COLUMNS / 2) if cursor else (latest, 0)
                shown = reading_at(pen, moment, within)
                legend.colour, legend.reading = f"PEN{index + 1}", pen.parameter.with_units(shown)
                legend.reading += "  (sent)" * (not pen.parameter.readable)
                legend.restyle(
                    Face.ACCENT if names[index] == self.chosen else Face.LIGHT,
                    f"At {local_clock(past)}:  " * bool(past) + (pen.parameter.description or names[index]),
                )
                self.place(legend, 32 + index % 4 * step, 30 + index // 4 * LEGEND, step - 8, LEGEND - 6)
        self._arrange_keys(w, h)
        self.plot = self.plot or self._make_plot()
        self.place(self.plot.widget, 28, self._top + 4, w - 62, h - self._top - self._bottom - 36)
        self.plot.widget.setVisible(bool(view.pens) and not self.as_table)
        if self.plot.widget.isVisible():
            self.plot.show_view(view, names.index(self.chosen), cursor)
        self.update(self.rect() if whole else self.kit.rect((0, h - self._bottom - 30, w, 28)))

    @property
    def _bottom(self) -> float:
        return 88 if self.extent[0] > 1400 else 148

    def _arrange_keys(self, w: float, h: float) -> None:
        view, cursor = self.view, self.cursor_at
        for label, key in self.spans.items():
            end = min(cursor + SPANS[label] / 2, view.now) if cursor else view.end  # it zooms about the cursor
            key.line = f"SPAN {format_duration(SPANS[label])}" + (f" ENDING {stamp(end)}" if 0 < end < view.now else "")
            key.restyle(Face.ACCENT if SPANS[label] == view.span else Face.LIGHT)
        pen = next((pen for pen in view.pens if pen.parameter.name == self.chosen and pen.parameter.numeric), None)
        lines = {
            "Log scale": f"PEN {quote(self.chosen)} {'LINEAR' if pen.log else 'LOG'}" if pen else "",
            "Now": f"SPAN {format_duration(view.span)}" if view.end or cursor else "",
            "Add pen…": "PICK PEN",
            "Remove pen": f"PEN {quote(self.chosen)} OFF" if self.chosen else "",
            "Sets…": "PICK TRENDSET" if view.sets else "",
            "Save set…": "PICK SAVESET" if view.pens else "",
            "Replay here": f"REPLAY {stamp(cursor)}" if cursor and cursor <= view.now else "",
        }
        for label, line in lines.items():
            self.keys[label].line = line
            self.keys[label].restyle(Face.LIGHT if line else Face.FADED)
        self.keys["Table"].restyle(Face.ACCENT if self.as_table else Face.LIGHT)
        if pen and pen.log:
            self.keys["Log scale"].restyle(Face.ACCENT)
        one_row = self._bottom < 100
        short, long = ((w - 72) * 0.37 / 7, (w - 72) * 0.63 / 8) if one_row else ((w - 56) / 7, (w - 56) / 8)
        for index, key in enumerate(self.spans.values()):
            self.place(key, 32 + index * short, h - self._bottom + 4, short - 6, 54)
        for index, key in enumerate(self.keys.values()):
            self.place(key, 32 + one_row * (7 * short + 14) + index * long, h - 84, long - 6, 54)

    @property
    def note(self) -> str:
        """The line under the plot: the events at the cursor, or a hint."""
        view, cursor = self.view, self.cursor_at
        if view.trouble:
            return f"Not current: {view.trouble}"
        if cursor is None and view.rehearsed:
            return f"Dashed: the rehearsal of {view.rehearsed}"
        if cursor is None:
            return "Tap for readings, drag to move, pinch to zoom."
        near = [mark for mark in view.marks if abs(mark.time - cursor) < view.span / 80]
        events = (f"{local_clock(mark.time)} {mark.text}" for mark in near[:3])
        return "   ·   ".join([f"Cursor at {local_clock(cursor)}", *events])

    def draw(self, brush: Brush) -> None:
        from console.ui.controls.trend_plot import zone_names

        view, w, h = self.view, brush.w, brush.h
        brush.fill("PAGE")
        brush.box((20, 18, w - 40, h - 36), "PANEL", "EDGE", radius=9)
        if not view.pens:
            hint = "Touch a value on a display to trend it, or add a pen."
            brush.text((40, h / 2 - 120, w - 80, 100), hint, 22, "MUTED", align=CENTER)
            return
        y, end = h - self._bottom - 30, view.end or view.now or time.time()
        days = (time.strftime("%Y-%m-%d", time.localtime(moment)) for moment in (end - view.span, end))
        dates = f"{' to '.join(dict.fromkeys(days))},  {zone_names(end - view.span, end)}"
        used = brush.text((w - 560, y, 524, 28), dates, 15, "MUTED", align=RIGHT)
        ink = "INK" if self.cursor_at or view.trouble else "MUTED"
        brush.text((36, y, w - 96 - used, 28), self.note, 16, ink, shrink=False)
        if self.as_table:
            self._draw_table(brush, end, y)

    def table(self, end: float, rows: int) -> list[list[str]]:
        """Returns the values at round times across the span, newest first."""
        from console.ui.controls.trend_plot import time_ticks

        moments = [moment for moment, _ in time_ticks(end - self.view.span, end, rows) if moment <= self.view.now]
        return [
            [local_clock(moment), *(reading_at(pen, moment) for pen in self.view.pens)]
            for moment in moments[::-1][:rows]
        ]

    def _draw_table(self, brush: Brush, end: float, bottom: float) -> None:
        pens, top = self.view.pens, self._top + 8
        step = min((brush.w - 270) / len(pens), 260)
        heading = ["Time", *(pen.parameter.name for pen in pens)]
        for row, cells in enumerate([heading, *self.table(end, int((bottom - top) // ROW) - 1)]):
            y = top + row * ROW
            brush.fill("WELL" if row % 2 else "PANEL", (32, y, brush.w - 64, ROW))
            brush.text((44, y, 190, ROW), cells[0], 17, "MUTED", bold=not row)
            for column, cell in enumerate(cells[1:]):
                colour = "READING" if row else f"PEN{column + 1}"
                area = (230 + column * step, y, step - 14, ROW)
                brush.text(area, cell, 18 if row else 15, colour, bold=True, align=RIGHT)
