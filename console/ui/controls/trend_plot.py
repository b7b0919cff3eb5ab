"""Draws pens with pyqtgraph, each on its own scale, and takes drags, pinches and taps."""

import math
import time
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QTransform
from PySide6.QtWidgets import QWidget

from console.modules.distribute_commands.trend_commands import MOST_PENS
from console.modules.window_messages import Pen, TrendView
from console.ui.controls.kit import Kit

TAP = 12  # pixels that a finger may move and still be a tap
LEAST_SCALE = 0.1  # of the value
AHEAD = 0.25  # the share of the plot that a prediction gets
_SHIFTS = (0, 0.3, -0.3, 0.6, -0.6, 0.15, -0.15, 0.45)  # so that steady pens do not lie on one another
_HOURS = (1, 2, 3, 6, 12, 24, 48, 168, 720)
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, *(3600 * hours for hours in _HOURS))


class _Curve(pg.PlotCurveItem):  # type: ignore[misc]
    """Qt draws a hairline many times faster than a wide one, so a wide line is drawn as hairlines side by side."""

    thickness = 1

    def paint(self, painter: QPainter, *rest: Any) -> None:
        placed = painter.transform()
        for dx, dy in ((0, 0), *((n * x, n * y) for n in range(1, self.thickness) for x, y in ((1, 0), (0, 1)))):
            painter.setTransform(placed * QTransform.fromTranslate(dx, dy))
            super().paint(painter, *rest)


def _columns(points: Sequence[tuple[float, float]]) -> Any:
    return np.fromiter(chain.from_iterable(points), float, 2 * len(points)).reshape(-1, 2).T


def scale_of(pen: Pen, index: int = 0) -> tuple[float, float]:
    """Returns round limits that enclose the pen's values, ignoring gaps. A logarithmic pen gets powers of ten."""
    values = _columns((*pen.points, *pen.forecast))[1]
    values = values[np.isfinite(values)]
    if pen.log:
        powers = np.log10(values[values > 0]) if (values > 0).any() else np.zeros(1)
        return math.floor(powers.min() - 0.05) - 0.1, math.ceil(powers.max() + 0.05) + 0.1
    if pen.parameter.states or not len(values):
        return -0.1, max(len(pen.parameter.states) - 1, 1) + 0.1
    low, high = float(values.min()), float(values.max())
    least = abs(high + low) / 2 * LEAST_SCALE  # or noise would fill the plot
    room = max((high - low) * 0.08, 2 * pen.parameter.last_digit(max(high, -low) or 1.0), (least - (high - low)) / 2)
    shift = max(room - (high - low) * 0.08, 0) * _SHIFTS[index]
    low, high = low + shift, high + shift
    grain = 10 ** math.floor(math.log10(high - low + 2 * room)) / 5
    return math.floor((low - room) / grain) * grain, math.ceil((high + room) / grain) * grain


def _share(pen: Pen, values: Any, scale: tuple[float, float]) -> Any:
    """Returns the heights of the values, from 0 to 1. On a logarithmic scale, zero and below lie at the bottom."""
    low, high = scale
    return ((np.log10(np.maximum(values, 10.0**low)) if pen.log else values) - low) / (high - low)


def _tick_values(pen: Pen, low: float, high: float) -> list[tuple[float, str]]:
    parameter = pen.parameter
    if pen.log:
        stride, factors = math.ceil((high - low) / 8), (1, 2, 5) if high - low < 3 else (1,)
        powers = range(math.floor(low / stride) * stride, min(math.ceil(high), 309), stride)
        values = [
            factor * 10.0**power for power in powers for factor in factors if low < power + math.log10(factor) < high
        ]
        return [(value, f"{value:g}" if 0.001 <= value < 1e6 else f"{value:.0e}") for value in values]
    power = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= (high - low) / 6)
    step = 1 if parameter.states else max(step, parameter.last_digit(max(high, -low)))
    values = [float(n * step) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, parameter.format(parameter.at_level(value))) for value in values]


def zone_names(start: float, end: float) -> str:
    names = (time.strftime("%Z (UTC%z)", time.localtime(max(moment, 0))) for moment in (start, end))
    return " to ".join(dict.fromkeys(names))


def time_ticks(start: float, end: float, most: int) -> list[tuple[float, str]]:
    """Returns ticks at round local times. Each has its own UTC offset, so summer time shifts nothing."""
    step = next((step for step in _STEPS if (end - start) / step <= most), _STEPS[-1] * 3)
    ticks: list[tuple[float, str]] = []
    moment = max(start, 0.0)
    while len(ticks) <= most + 1:
        offset = time.localtime(moment).tm_gmtoff
        moment = (math.floor((moment + offset) / step) + 1) * step - offset
        shifted = moment + offset - time.localtime(moment).tm_gmtoff
        moment = shifted if step > 3600 and shifted > start else moment
        if moment > end:
            break
        local = time.localtime(moment)
        form = "%d %b" if local[3:6] == (0, 0, 0) else "%H:%M" if step >= 60 else "%H:%M:%S"
        ticks.append((moment, time.strftime(form, local)))
    return ticks


class TrendPlot(QObject):
    """All pens share one view, which runs from 0 to 1; the axis shows the scale of the chosen one."""

    moved = Signal(float, float)  # to this span and this end
    tapped = Signal(float)

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent)
        self._kit = kit
        self.widget = pg.PlotWidget(parent, enableMenu=False)
        self.widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._plot = self.widget.getPlotItem()
        self._box = self._plot.getViewBox()
        self._plot.hideButtons()
        self._plot.showGrid(x=True, y=True, alpha=0.12)
        self._box.setMouseEnabled(False, False)
        self._items: list[Any] = []
        self._curves = [_Curve() for _ in range(2 * MOST_PENS)]  # for each pen, its past and its prediction
        for curve in self._curves:
            curve.setZValue(1)
            self._box.addItem(curve, ignoreBounds=True)
        self._cursor = pg.InfiniteLine()
        self._plot.addItem(self._cursor, ignoreBounds=True)
        self.range = (0.0, 1.0)
        self._ahead = 0.0
        self._grip: tuple[list[float], tuple[float, float]] | None = None  # where the fingers landed, and the range
        self._dragged = False
        self.widget.viewport().installEventFilter(self)

    def _add(self, item: Any) -> None:
        self._items.append(item)
        self._box.addItem(item, ignoreBounds=True)

    def show_view(self, view: TrendView, chosen: int, cursor: float | None) -> None:
        theme, unit = self._kit.theme, self._kit.unit
        for item in self._items:
            self._box.removeItem(item)
        self._items = []
        self.widget.setBackground(theme["PANEL"])
        self._box.setBackgroundColor(theme["WELL"])
        if view.rehearsed:
            shade = theme["BAND"].toRgb()
            shade.setAlpha(70)
            future = (view.now, view.now + 100 * view.span)
            self._add(pg.LinearRegionItem(future, brush=shade, pen=pg.mkPen(None), movable=False))
        width, scales = max(round(2 * unit), 1), [scale_of(pen, index) for index, pen in enumerate(view.pens)]
        for curve in self._curves[2 * len(view.pens) :]:
            curve.hide()
        for index, (pen, scale) in enumerate(zip(view.pens, scales, strict=True)):
            lines = (pen.points, Qt.PenStyle.SolidLine), (pen.forecast, Qt.PenStyle.DashLine)
            for curve, (points, style) in zip(self._curves[2 * index :], lines, strict=False):
                curve.setVisible(bool(points))
                if points:
                    x, y = _columns(points)
                    line = pg.mkPen(theme[f"PEN{index + 1}"], style=style)
                    curve.setData(x, _share(pen, y, scale), pen=line, connect="finite")
                    curve.thickness = width if index == chosen or len(view.pens) <= 4 or len(x) < 500 else 1
        self._mark(view)
        self._show_scale(view.pens[chosen] if view.pens else None, scales[chosen] if view.pens else (0, 1), chosen)
        self._cursor.setPen(pg.mkPen(theme["INK"], width=1))
        self._cursor.setVisible(cursor is not None)
        self._cursor.setPos(cursor or 0)
        if self._grip is None:
            end, self._ahead = view.end or view.now or time.time(), AHEAD * bool(view.rehearsed and not view.end)
            self._show_range(end - view.span, end + view.span * self._ahead / (1 - self._ahead))

    def _mark(self, view: TrendView) -> None:
        theme, markers = self._kit.theme, []
        for mark in sorted(view.marks, key=lambda mark: -mark.priority):  # the most urgent lies on top
            alarm = mark.kind == "RAISED"
            shape = {1: "s", 2: "t1", 3: "d"}.get(mark.priority, "o") if alarm else "t"
            colour = theme[f"PRIORITY{mark.priority}" if alarm else "ACCENT"]
            markers.append({"pos": (mark.time, 0.975 if alarm else 0.025), "symbol": shape, "brush": colour})
        if markers:
            self._add(pg.ScatterPlotItem(markers, size=15 * self._kit.unit, pen=theme["INK"]))

    def _show_scale(self, pen: Pen | None, scale: tuple[float, float], index: int) -> None:
        theme = self._kit.theme
        font, ticks = self._kit.faces.at(16 * self._kit.unit).font, []
        if pen:
            parameter = pen.parameter
            ticks = [(_share(pen, value, scale), text) for value, text in _tick_values(pen, *scale)]
            for name in ("lolo", "lo", "hi", "hihi"):
                if (limit := getattr(parameter, name)) is not None and 1e-9 < (up := _share(pen, limit, scale)) < 1:
                    line = pg.mkPen(theme[f"PRIORITY{parameter.priority}"], width=2)
                    position = 0.01 if len(name) == 2 else 0.2
                    label = {"position": position, "color": theme["INK"], "anchors": [(0, 0), (0, 1)]}
                    self._add(item := pg.InfiniteLine(up, 0, line, label=f"{name.upper()} {limit:g}", labelOpts=label))
                    item.label.setFont(font)
        for side, colour in (("left", f"PEN{index + 1}"), ("bottom", "MUTED")):
            axis = self._plot.getAxis(side)
            axis.setStyle(tickFont=font)
            axis.setPen(theme["MUTED"])
            axis.setTextPen(theme[colour])
        widest = max((self._kit.width(text, 16, False) for _, text in ticks), default=0)
        self._plot.getAxis("left").setWidth(min(max(widest + 16, 84), 220) * self._kit.unit)
        self._plot.getAxis("bottom").setHeight(30 * self._kit.unit)
        self._plot.getAxis("left").setTicks([ticks])

    def _show_range(self, start: float, end: float) -> None:
        self.range = (start, end)
        most = max(int(self.widget.width() / self._kit.unit / 130), 2)
        self._plot.getAxis("bottom").setTicks([time_ticks(start, end, most)])
        self._box.setRange(xRange=self.range, yRange=(0, 1), padding=0)

    @property
    def area(self) -> QRectF:
        return QRectF(self._box.sceneBoundingRect())

    def _share(self, x: float) -> float:
        """Returns how far across the plot a point of the widget lies, from 0 to 1."""
        return (x - self.area.left()) / max(self.area.width(), 1)

    def time_at(self, x: float) -> float:
        return self.range[0] + self._share(x) * (self.range[1] - self.range[0])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if isinstance(event, QMouseEvent) and (event.buttons() or kind is QEvent.Type.MouseButtonRelease):
            self.follow([event.position().x()], ended=kind is QEvent.Type.MouseButtonRelease)
        elif kind is not QEvent.Type.Wheel:
            return False
        event.accept()
        return True

    def follow(self, xs: Sequence[float], *, ended: bool) -> None:
        """One finger drags, and two pinch: the times under them stay under them."""
        if not xs:  # both have lifted
            self._grip = None
            self.moved.emit(self.range[1] - self.range[0], self.range[1])
            return
        if self._grip is None or len(self._grip[0]) != len(xs):
            self._dragged = self._grip is not None
            self._grip = (list(xs), self.range)
        began, (start, end) = self._grip
        self._dragged |= len(xs) > 1 or abs(xs[0] - began[0]) > TAP
        if self._dragged:
            stretch = max(abs(began[0] - began[-1]), 20) / max(abs(xs[0] - xs[-1]), 20)
            span = min(max((end - start) * stretch, 10.0), 365 * 86400.0)
            under = start + self._share(sum(began) / len(xs)) * (end - start)
            first = max(under - self._share(sum(xs) / len(xs)) * span, 86400.0)
            self._show_range(first, first + span)
        if ended:
            self._grip = None
            if self._dragged:
                self.moved.emit(self.range[1] - self.range[0], self.range[1])
            else:
                self.tapped.emit(self.time_at(xs[0]))
