"""The large cursor of the trackball and the keyboard, and the frame around the target that it is on."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtWidgets import QWidget

from console.ui.controls.kit import Brush, Key, Kit, Part, PartWithTargets

SIZE = 72
FRAME = 7


class Stop(NamedTuple):
    """A place where a touch does something, and where the keyboard's cursor therefore stops."""

    surface: QWidget
    area: QRectF
    point: QPointF


class _Crosshair(Part):
    def draw(self, brush: Brush) -> None:
        middle = SIZE / 2
        for colour, width in (("WELL", 7.0), ("INK", 3.0)):
            grown = (width - 3) / 2
            ring = (middle - 22 - grown, middle - 22 - grown, 44 + 2 * grown, 44 + 2 * grown)
            brush.box(ring, edge=colour, radius=22 + grown, width=width)
            for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                brush.stroke(colour, middle, middle, (12 * dx, 12 * dy), (32 * dx, 32 * dy), width=width)


class _Frame(Part):
    def draw(self, brush: Brush) -> None:
        brush.box((0, 0, brush.w, brush.h), edge="WELL", radius=12, width=7)
        brush.box((2, 2, brush.w - 4, brush.h - 4), edge="INK", radius=10, width=3)


class Cursor:
    def __init__(self, kit: Kit, surfaces: Callable[[], list[QWidget]]) -> None:
        """`surfaces` gives the windows, from left to right."""
        self._kit, self._surfaces = kit, surfaces
        self.surface = surfaces()[0]
        self.point: QPointF | None = None
        self.shown = self.by_keys = False
        self.frame, self._crosshair = _Frame(self.surface, kit), _Crosshair(self.surface, kit)
        for part in (self.frame, self._crosshair):
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            part.hide()

    def hide(self) -> None:
        self.shown = self.by_keys = False
        self.frame.hide()
        self._crosshair.hide()

    def put(self, surface: QWidget, point: QPointF, *, by_keys: bool = False) -> None:
        x, y = min(max(point.x(), 0), surface.width() - 1), min(max(point.y(), 0), surface.height() - 1)
        self.surface, self.point, self.shown, self.by_keys = surface, QPointF(x, y), True, by_keys
        self.refresh()

    def roll(self, by: QPointF, *, crossing: bool) -> None:
        """Moves the cursor. With `crossing`, it passes from one window to the next at their common edge."""
        assert self.point is not None
        surfaces, point = self._surfaces(), self.point + by
        surface, index = self.surface, surfaces.index(self.surface)
        step = (point.x() >= surface.width()) - (point.x() < 0)
        if crossing and step and 0 <= index + step < len(surfaces):
            other = surfaces[index + step]
            x = point.x() - surface.width() if step > 0 else point.x() + other.width()
            surface, point = other, QPointF(x, point.y() * other.height() / surface.height())
        self.put(surface, point)

    def refresh(self) -> None:
        """Frames the target under the cursor. Call this whenever that target may have changed."""
        if self.surface not in (surfaces := self._surfaces()):
            self.surface, self.point, self.shown = surfaces[0], None, False
        for part in (self.frame, self._crosshair):
            if part.parentWidget() is not self.surface:
                part.setParent(self.surface)
        if not self.shown or self.point is None:
            return
        unit, area = self._kit.unit, self.area_under()
        if area:
            self.frame.setGeometry(area.adjusted(*(FRAME * unit * sign for sign in (-1, -1, 1, 1))).toRect())
        sight = QRectF(0, 0, SIZE * unit, SIZE * unit)
        sight.moveCenter(self.point)
        self._crosshair.setGeometry(sight.toRect())
        for part, wanted in ((self.frame, area is not None), (self._crosshair, not (self.by_keys and area))):
            part.setVisible(wanted)
            if self.surface.children()[-2:] != [self.frame, self._crosshair]:
                part.raise_()

    def area_under(self) -> QRectF | None:
        return _area_at(self.surface, self.point) if self.point is not None else None

    def stops(self) -> list[Stop]:
        """Returns all the stops in reading order, part by part."""
        return [stop for surface in self._surfaces() for _, stop in sorted(_stops(surface), key=lambda pair: pair[0])]

    def step(self, across: int, down: int, home: QWidget) -> None:
        """Moves to the next or previous target, or the nearest above or below. A hidden cursor starts in `home`."""
        stops, area = self.stops(), self.area_under()
        here = self.point if self.shown else None
        if here is None:
            inside = (s for s in stops if s.surface is home.window() and home.geometry().contains(s.point.toPoint()))
            stop = next(inside, stops[0])
        elif down:
            top, bottom = (area.top(), area.bottom()) if area else (here.y(), here.y())
            edge = bottom if down > 0 else top
            ahead = [s for s in stops if s.surface is self.surface and (s.point.y() - edge) * down > 0]
            if not ahead:
                return
            stop = min(ahead, key=lambda s: abs(s.point.y() - here.y()) + 2 * abs(s.point.x() - here.x()))
        else:
            near = [(s.surface is not self.surface, s.area != area, (s.point - here).manhattanLength()) for s in stops]
            index = near.index(min(near))
            stop = stops[(index + across * (stops[index].area == area)) % len(stops)]
        self.put(stop.surface, stop.point, by_keys=True)


def _area_at(surface: QWidget, point: QPointF) -> QRectF | None:
    widget = surface.childAt(point.toPoint())
    while widget is not None and not isinstance(widget, Key | PartWithTargets):
        widget = widget.parentWidget()
    if widget is None:
        return None
    local = widget.mapFrom(surface, point)
    area = QRectF(widget.rect()) if isinstance(widget, Key) and widget.usable else None
    area = widget.touch_area_at(local) if isinstance(widget, PartWithTargets) else area
    return area.translated(widget.mapTo(surface, QPointF())) if area else None


def _stops(surface: QWidget) -> Iterator[tuple[tuple[float, ...], Stop]]:
    for widget in surface.findChildren(QWidget):
        if not widget.isVisible() or widget.window() is not surface or not isinstance(widget, Key | PartWithTargets):
            continue
        part: QWidget = widget
        while (parent := part.parentWidget()) and parent is not surface:
            part = parent
        for local in widget.touch_areas() if isinstance(widget, PartWithTargets) else [QRectF(widget.rect())]:
            area = local.translated(widget.mapTo(surface, QPointF()))
            shares = ((x, y) for y in (0.5, 0.1, 0.9) for x in (0.5, 0.1, 0.9))  # its middle may be covered
            points = (area.topLeft() + QPointF(area.width() * x, area.height() * y) for x, y in shares)
            if point := next((point for point in points if _area_at(surface, point) == area), None):
                row = area.top() // (surface.height() / 24)
                beside = part.x() > surface.width() / 2
                last = part.geometry().bottom() >= surface.height() - 1 and part.width() == surface.width()
                yield (last, beside, part.y(), row, area.left()), Stop(surface, area, point)
