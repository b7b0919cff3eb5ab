"""A rehearsal's report, with its predicted curves."""

import time
from itertools import pairwise

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from console.language.quantities import format_span
from console.procedures.rehearsal import Curve, Rehearsal
from console.ui.controls.kit import CENTER, RIGHT, Area, Brush, Face, Key, Kit, Part

ROW = 30
PLOTS = 4
MOST_WARNINGS = 4


class RehearsalView(Part):
    """The first page has the verdict and the main warnings and curves. Then come other curves, and the writes."""

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.report: Rehearsal | None = None
        self._busy, self._page = False, 0
        self.more = Key(self, kit, "More…", face=Face.LIGHT, size=15)
        self.more.clicked.connect(self._turn_page)

    def show_report(self, report: Rehearsal | None, busy: bool) -> None:
        if (report, busy) != (self.report, self._busy):
            self.report, self._busy, self._page = report, busy, 0
            self.update()
        self.more.setVisible(report is not None and not busy)

    def _turn_page(self) -> None:
        self._page += 1
        self.update()

    def arrange(self) -> None:
        self.place(self.more, self.extent[0] - 106, 6, 96, 48)

    def draw(self, brush: Brush) -> None:
        report, w, h = self.report, brush.w, brush.h
        brush.box((0, 0, w, h), "PANEL", "EDGE", radius=9)
        brush.text((20, 6, 110, 44), "Rehearsal", 18, "INK", bold=True)
        if report is None or self._busy:
            idle = "Rehearse runs it at full speed on a copy of the plant as it is now. Nothing reaches equipment."
            brush.text((50, h / 2 - 60, w - 100, 120), "Rehearsing…" if self._busy else idle, 20, "MUTED", align=CENTER)
            return
        rows, lines = max(int((h - 130) // ROW), 1), report.lines[1:]
        curve_pages = max(-(-len(report.curves) // PLOTS), 1)
        page = self._page % (curve_pages + -(-len(lines) // rows))
        made = time.strftime("%H:%M:%S", time.localtime(report.made))
        brush.text((130, 6, w - 250, 44), f"from the plant as it was at {made}", 15, "MUTED", align=RIGHT)
        x = 20 + (brush.tag(20, 78, "WOULD FAIL") + 12 if report.failure else 0)
        brush.text((x, 54, w - 20 - x, 52), report.lines[0], 22, "INK", bold=True)
        if page >= curve_pages:
            for row, line in enumerate(lines[(page - curve_pages) * rows :][:rows]):
                brush.text((20, 110 + row * ROW, w - 40, ROW), line, 16, "INK")
            return
        y, warnings = 108.0, report.warnings or ["No limit would be crossed."]
        if len(warnings) > MOST_WARNINGS:  # what has no model must be seen with the curves
            chief = [warnings[0], *(line for line in warnings[1:] if not line.startswith("Limit"))]
            warnings = [*chief, f"And {len(warnings) - len(chief)} more limits; More… lists them."]
        for line in warnings:
            height = ROW if self.kit.width(line, 17) < w - 40 else 1.5 * ROW
            brush.text((20, y, w - 40, height), line, 17, "INK")
            y += height
        curves = report.curves[page * PLOTS :][:PLOTS]
        span = max((curve.points[-1][0] for curve in report.curves), default=0.0)
        pitch = min((h - y - 40) / max(len(curves), 1), 220)
        for index, curve in enumerate(curves):
            self._plot(brush, curve, (76, y + 36 + index * pitch, w - 96, pitch - 38), max(span, 0.1))
        if curves:
            under = (76, y + len(curves) * pitch + 2, w - 96, 26)
            brush.text(under, "start", 14, "MUTED")
            brush.text(under, format_span(span / 2), 14, "MUTED", align=CENTER)
            brush.text(under, format_span(span), 14, "MUTED", align=RIGHT)

    def _plot(self, brush: Brush, curve: Curve, area: Area, span: float) -> None:
        (x, y, w, h), parameter, unit = area, curve.parameter, self.kit.unit
        values = [value for _, value in curve.points]
        low, high = min(values), max(values)
        digit = parameter.last_digit(max(high, -low) or 1.0)
        room = max((high - low) * 0.12, 0.12 if parameter.states else (5 * digit - (high - low)) / 2)
        floor, ceiling = low - room, high + room

        def row(value: float) -> float:
            return y + h * (ceiling - value) / (ceiling - floor)

        brush.fill("WELL", area)
        name = f"{parameter.description or parameter.name}{f', {parameter.units}' if parameter.units else ''}"
        brush.text((x, y - 26, w * 0.6, 24), name, 16, "INK", bold=True)
        ending = f"ends at {parameter.format(values[-1])}" if curve.modelled else "NO MODEL"
        brush.text((x + w * 0.6, y - 26, w * 0.4, 24), ending, 15, "MUTED" if curve.modelled else "INK", align=RIGHT)
        for text, value in {parameter.format(number): number for number in (low, high)}.items():
            brush.text((4, row(value) - 10, x - 12, 20), text, 14, "MUTED", align=RIGHT)
        for column, label in enumerate(("lolo", "lo", "hi", "hihi")):
            if (limit := getattr(parameter, label)) is not None and floor < limit < ceiling:
                brush.fill(f"PRIORITY{parameter.priority}", (x, row(limit) - 1, w, 2))
                brush.text((x + 4 + 42 * column, max(row(limit) - 19, y), 42, 18), label.upper(), 13, "MUTED")
        points = list(curve.points)
        if not parameter.numeric or parameter.writable:  # it steps from one value to the next
            points = [point for a, b in pairwise(points) for point in (a, (b[0], a[1]))] + points[-1:]
        style = Qt.PenStyle.DashLine if curve.modelled else Qt.PenStyle.DotLine
        brush.painter.setPen(QPen(self.kit.theme["PEN1" if curve.modelled else "MUTED"], 2 * unit, style))
        brush.painter.drawPolyline(QPolygonF([QPointF((x + w * t / span) * unit, row(v) * unit) for t, v in points]))
