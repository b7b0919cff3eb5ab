"""The editor's canvas: the display as the graphics driver paints it, with handles on what is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from console.editing import alignment
from console.editing.display_layout import DisplayLayout, Item, Kind
from console.editing.display_lines import number
from console.graphics.shapes import Box
from console.painting.surface import Viewport
from console.ui.controls.kit import Kit
from console.ui.controls.standalone_canvas import StandaloneCanvas

HANDLE, SLACK, REACH = 5, 4, 6  # in pixels: half a handle, the least drag, and how near a click must be to a line
LEAST = 10.0  # the least size of an item, in the display's units
TOOLS = {
    "Pipe": "FCOLOR(PIPE) WIDTH(4) LINE({})",
    "Line": "FCOLOR(OUTLINE) WIDTH(2) VECTOR({})",
    "Box": "FCOLOR(OUTLINE) WIDTH(2) RECT({})",
    "Block": "FCOLOR(VESSEL) BLOCK({})",
    "Circle": "FCOLOR(OUTLINE) WIDTH(2) CIRCLE({})",
    "Text": 'FCOLOR(MUTED) FONT(20) ALIGN(LEFT) TEXT({}, "Text")',
}
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}
_GRIPS = [(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1) if (x, y) != (0.5, 0.5)]
Point = tuple[float, float]


@dataclass(eq=False)
class _Drag:
    """One drag of the mouse. Each step starts from the display as it was before, and one undo reverts all steps."""

    display: DisplayLayout
    items: list[Item]
    start: Point
    now: Point
    grip: int | None = None
    moving: bool = False
    begun: bool = False


class EditorCanvas(StandaloneCanvas):
    chose = Signal(object)  # the items
    changed = Signal(object, object)  # the new texts, and the gesture
    drew = Signal(str)  # a line for the background

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.display: DisplayLayout | None = None
        self.chosen: list[Item] = []
        self.tool, self.on_background, self.snaps = "", False, True
        self.ghost: Box | None = None  # the outline of what is being dragged in
        self._drag: _Drag | None = None
        self._guides: list[float | None] = [None, None]
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)

    def show_display(self, display: DisplayLayout, chosen: Sequence[Item]) -> None:
        self.display, self.chosen = display, list(chosen)
        self._viewport = Viewport.fit(display.page.size, *self.pixel_size)  # the driver's picture follows
        self.update()

    def snapped(self, point: Point) -> Point:
        x, y = (alignment.on_grid(at) if self.snaps else float(round(at)) for at in point)
        return x, y

    @property
    def selectable_items(self) -> list[Item]:
        return [
            item
            for item in (self.display.items if self.display else ())
            if (item.kind is Kind.BACKGROUND) == self.on_background
        ]

    def item_at(self, point: Point) -> Item | None:
        """Returns the smallest item at that point, so that a symbol on a card can be chosen."""
        under = [item for item in reversed(self.selectable_items) if item.is_at(*point, REACH / self.scale)]
        return min(under, key=lambda item: 0 if item.corners else item.box.w * item.box.h, default=None)

    def _grips(self) -> list[Point]:
        if len(self.chosen) != 1:
            return []
        item = self.chosen[0]
        return list(item.corners) or [
            (item.box.x + item.box.w * x, item.box.y + item.box.h * y) for x, y in _GRIPS * item.sizable
        ]

    def _grip_at(self, point: Point) -> int | None:
        gaps = [max(abs(x - point[0]), abs(y - point[1])) * self.scale for x, y in self._grips()]
        return gaps.index(min(gaps)) if gaps and min(gaps) <= HANDLE + 2 else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() is not Qt.MouseButton.LeftButton or self.display is None:
            return
        point = self.on_display(event.position())
        grip, item = (None, None) if self.tool else (self._grip_at(point), self.item_at(point))
        adding = bool(event.modifiers() & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier))
        if grip is None and not self.tool:
            if adding:
                others = [other for other in self.chosen if other is not item]
                self.chose.emit([*others, item] if item and item not in self.chosen else others)
            elif item not in self.chosen:
                self.chose.emit([item] if item else [])
        self._drag = _Drag(self.display, self.chosen, point, point, grip, moving=item in self.chosen)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        drag, point = self._drag, self.on_display(event.position())
        if drag is None:
            pointing = self.tool or self._grip_at(point) is not None
            self.setCursor(Qt.CursorShape.CrossCursor if pointing else Qt.CursorShape.ArrowCursor)
            return
        drag.now = point
        drag.begun |= max(abs(a - b) for a, b in zip(point, drag.start, strict=True)) * self.scale > SLACK
        if drag.begun and drag.grip is not None:
            self._drag_handle(drag, drag.items[0], drag.grip, *self.snapped(point))
        elif drag.begun and drag.moving:
            self._move(drag, point[0] - drag.start[0], point[1] - drag.start[1])
        self.update()

    def _drag_handle(self, drag: _Drag, item: Item, grip: int, x: float, y: float) -> None:
        if item.corners:
            self.changed.emit(drag.display.with_corner(item, grip, x, y), drag)
            return
        edges = []
        for part, to, start, length in zip(_GRIPS[grip], (x, y), item.box[:2], item.box[2:], strict=True):
            first = min(to, start + length - LEAST) if part == 0 else start
            edges.append((first, (max(to, start + LEAST) if part == 1 else start + length) - first))
        self.changed.emit(drag.display.reshaped({item: Box(edges[0][0], edges[1][0], edges[0][1], edges[1][1])}), drag)

    def _move(self, drag: _Drag, dx: float, dy: float) -> None:
        shift, self._guides = [float(round(dx)), float(round(dy))], [None, None]
        whole = alignment.around(item.box for item in drag.items).moved(*shift)
        others = [item.box for item in drag.display.items if item not in drag.items]
        for axis in (0, 1) if self.snaps else ():
            more, self._guides[axis] = alignment.snap(whole, others, axis, SLACK / self.scale)
            shift[axis] += more
        self.changed.emit(drag.display.reshaped({item: item.box.moved(*shift) for item in drag.items}), drag)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag, self._guides = self._drag, None, [None, None]
        if drag and self.tool and (lengths := self._drawn(drag)):
            self.drew.emit(TOOLS[self.tool].format(", ".join(map(number, lengths))))
        elif drag and drag.begun and not (self.tool or drag.moving or drag.grip is not None):
            band = _between(drag.start, drag.now)
            self.chose.emit([item for item in self.selectable_items if band.encloses(item.box) or item in self.chosen])
        self.update()

    def _drawn(self, drag: _Drag) -> tuple[float, ...]:
        """Returns the arguments of the command that the tool would draw."""
        (x0, y0), (x1, y1) = self.snapped(drag.start), self.snapped(drag.now)
        box = _between((x0, y0), (x1, y1))
        if self.tool == "Text":
            return x0, y0
        if not (box.w or box.h) or (self.tool in ("Box", "Block") and not (box.w and box.h)):
            return ()
        if self.tool == "Pipe":  # it runs along the longer way first, and then turns
            bend = (x1, y0) if box.w >= box.h else (x0, y1)
            return (x0, y0, *bend) if min(box.w, box.h) <= alignment.GRID else (x0, y0, *bend, x1, y1)
        return {"Line": (x0, y0, x1, y1), "Circle": (x0, y0, max(box.w, box.h))}.get(self.tool, tuple(box))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (way := _ARROWS.get(Qt.Key(event.key()))) and self.display and self.chosen:
            step = alignment.GRID if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            boxes = {item: item.box.moved(way[0] * step, way[1] * step) for item in self.chosen}
            self.changed.emit(self.display.reshaped(boxes), None)
        else:
            super().keyPressEvent(event)

    def _point(self, x: float, y: float) -> QPointF:
        return self.area_of(Box(x, y, 0, 0)).topLeft()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.display is None:
            return
        accent, drag, page = self.kit.theme["ACCENT"], self._drag, self.area_of(Box(0, 0, *self.display.page.size))
        with QPainter(self) as painter:
            for margin in _margins(QRectF(self.rect()), page):
                painter.fillRect(margin, QColor(60, 68, 76, 110))
            painter.setPen(QPen(self.kit.theme["PIPE"], 1, Qt.PenStyle.DotLine))
            for item in self.selectable_items:  # these draw nothing of their own
                if item.placement and item.placement.symbol.name in ("AREA", "PROCEDURE", "ALARM"):
                    painter.drawRect(self.area_of(item.box))
            painter.setPen(QPen(accent, 1, Qt.PenStyle.DashLine))
            for axis, guide in ((axis, guide) for axis, guide in enumerate(self._guides) if guide is not None):
                at = self._point(guide, guide)
                if axis:
                    painter.drawLine(QPointF(0, at.y()), QPointF(self.width(), at.y()))
                else:
                    painter.drawLine(QPointF(at.x(), 0), QPointF(at.x(), self.height()))
            if drag and drag.begun and not (self.tool or drag.moving or drag.grip is not None):
                painter.drawRect(self.area_of(_between(drag.start, drag.now)))
            if self.ghost:
                painter.fillRect(self.area_of(self.ghost), QColor(accent.red(), accent.green(), accent.blue(), 50))
                painter.drawRect(self.area_of(self.ghost))
            painter.setPen(QPen(accent, 2))
            if drag and self.tool and len(lengths := self._drawn(drag)) > 2:
                self._paint_drawn(painter, lengths)
            for item in self.chosen:
                if item.corners and len(self.chosen) == 1:
                    continue
                painter.drawRect(self.area_of(item.box).adjusted(-1, -1, 1, 1))
            painter.setBrush(self.kit.theme["WELL"])
            for grip in self._grips():
                painter.drawRect(QRectF(-HANDLE, -HANDLE, 2 * HANDLE, 2 * HANDLE).translated(self._point(*grip)))

    def _paint_drawn(self, painter: QPainter, lengths: Sequence[float]) -> None:
        if self.tool == "Circle":
            painter.drawEllipse(self._point(*lengths[:2]), lengths[2] * self.scale, lengths[2] * self.scale)
        elif self.tool in ("Box", "Block"):
            painter.drawRect(self.area_of(Box(*lengths)))
        else:
            corners = [self._point(*pair) for pair in zip(lengths[::2], lengths[1::2], strict=True)]
            painter.drawPolyline(QPolygonF(corners))


def _between(a: Point, b: Point) -> Box:
    return Box(*a, 0, 0).united(Box(*b, 0, 0))


def _margins(whole: QRectF, page: QRectF) -> list[QRectF]:
    return [
        QRectF(0, 0, page.left(), whole.height()),
        QRectF(page.right(), 0, whole.width(), whole.height()),
        QRectF(page.left(), 0, page.width(), page.top()),
        QRectF(page.left(), page.bottom(), page.width(), whole.height()),
    ]
