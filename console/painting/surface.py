"""One device's picture: a background that is rasterised once, sprites over it, and what has changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter

from console.graphics.page import Page
from console.graphics.scene import Sprite
from console.graphics.shapes import MAIN_SCREEN, Figure, Shape
from console.painting.digits import Field, Tiles, pixels_of
from console.painting.lettering import lay_out_readout
from console.painting.painter import Rect, ShapePainter
from console.painting.theme import Faces, Theme

MOST_SEPARATE_RECTS = 32
MOST_BACKGROUNDS = 4
SIDE_MONITOR_SIZE = (1024.0, 1024.0)


@dataclass(frozen=True)
class Patch:
    x: int
    y: int
    image: QImage


@dataclass(frozen=True)
class Viewport:
    """How a page's coordinates lie on a surface: scaled in proportion, and centred."""

    scale: float = 1.0
    x: int = 0
    y: int = 0

    @classmethod
    def fit(cls, page: tuple[float, float], width: int, height: int) -> "Viewport":
        scale = min(width / page[0], height / page[1])
        return cls(scale, round((width - page[0] * scale) / 2), round((height - page[1] * scale) / 2))


class _Item:
    """A sprite's shapes on this device. `text` is what its live readout says now."""

    __slots__ = ("blinks", "live", "rects", "shapes", "text", "x", "y")

    def __init__(self, sprite: Sprite, device: int) -> None:
        live = sprite.shapes[sprite.live] if sprite.live >= 0 else None
        self.x, self.y = sprite.x, sprite.y
        self.shapes = [shape for shape in sprite.shapes if shape.style.device == device]
        self.live = next((index for index, shape in enumerate(self.shapes) if shape is live), -1)
        self.text = live.text if live else ""
        self.rects: list[Rect] = []  # the pixels of each shape
        self.blinks = any(shape.style.blink for shape in self.shapes)

    def current(self) -> list[Shape]:
        if self.live >= 0 and self.shapes[self.live].text != self.text:
            self.shapes[self.live] = self.shapes[self.live]._replace(text=self.text)
        return self.shapes


class Surface:
    def __init__(self, device: int, theme: Theme, faces: Faces, width: int, height: int) -> None:
        self.device, self._faces = device, faces
        self._page = Page("")
        self._items: dict[int, _Item] = {}
        self._backgrounds: dict[object, QImage] = {}
        self._lit = True
        self.configure(theme, width, height)

    @property
    def size(self) -> tuple[int, int]:
        return self.image.width(), self.image.height()

    @property
    def in_use(self) -> bool:
        return bool(self._items or self._layers)

    @property
    def blinks(self) -> bool:
        return bool(self._blinking or self._background_blinks)

    def configure(self, theme: Theme, width: int, height: int) -> None:
        self.theme, self._tiles = theme, Tiles(theme)
        self.image = QImage(max(width, 1), max(height, 1), QImage.Format.Format_RGB32)
        self._pixels = pixels_of(self.image)
        self._backgrounds.clear()
        self._start_over()

    def show(self, page: Page) -> None:
        self._page, self._items = page, {}
        self._start_over()

    def _start_over(self) -> None:
        page, main = self._page, self.device == MAIN_SCREEN
        size = page.size if main else SIDE_MONITOR_SIZE
        self.viewport = Viewport.fit(size, *self.size)
        self._painter = ShapePainter(self.theme, self._faces, self.viewport.scale, size)
        self._colour = page.colour if main else "PANEL"
        own = ((x, y, tuple(s for s in shapes if s.style.device == self.device)) for x, y, shapes in page.backgrounds)
        self._layers = tuple(layer for layer in own if layer[2])
        self._background_blinks = [
            self._painter.bounds([shape], *self._origin(x, y))
            for x, y, shapes in self._layers
            for shape in shapes
            if shape.style.blink
        ]
        self._rects = np.zeros((2 * len(page.placements) + 1, 4), np.int32)
        self._fields: dict[int, Field] = {}
        self._blinking: set[int] = set()
        self._unpainted: list[Rect] = [(0, 0, *self.size)]
        self._unsent: list[Rect] = []
        self._retexted: set[int] = set()
        self._background: dict[bool, QImage] = {}
        for layer, item in self._items.items():
            self._place(layer, item)

    def _origin(self, x: float, y: float) -> tuple[float, float]:
        return self.viewport.x + x * self.viewport.scale, self.viewport.y + y * self.viewport.scale

    def _rect(self, layer: int) -> Rect:
        left, top, right, bottom = self._rects[layer].tolist()
        return left, top, right, bottom

    def _place(self, layer: int, item: _Item, before: _Item | None = None) -> None:
        """Only the shapes that differ from those `before` are painted again."""
        shapes, origin, bounds = item.current(), self._origin(item.x, item.y), self._painter.bounds
        old = list(zip(before.current(), before.rects, strict=True)) if before else []
        if len(old) == len(shapes) and not any(shape.figure is Figure.FILL for shape in shapes):
            item.rects = [rect for _, rect in old]
            for index, shape in enumerate(shapes):
                if shape != old[index][0]:
                    item.rects[index] = bounds([shape], *origin)
                    self._unpainted += (old[index][1], item.rects[index])
        else:
            item.rects = [bounds(shapes if shape.figure is Figure.FILL else [shape], *origin) for shape in shapes]
            self._unpainted += (self._rect(layer), _around(item.rects))
        self._rects[layer] = _around(item.rects)
        if item.blinks:
            self._blinking.add(layer)

    def set_sprites(self, sprites: Mapping[int, Sprite]) -> None:
        for layer, sprite in sprites.items():
            before, item = self._items.pop(layer, None), _Item(sprite, self.device)
            self._fields.pop(layer, None)
            self._blinking.discard(layer)
            if item.shapes:
                self._items[layer] = item
                self._place(layer, item, before)
            elif before:
                self._unpainted.append(self._rect(layer))
                self._rects[layer] = 0

    def set_texts(self, texts: Mapping[int, str]) -> None:
        items, fields, retexted = self._items, self._fields, self._retexted
        if not items:
            return
        self.repaint()  # a field is checked against finished pixels
        for layer, text in texts.items():
            item = items.get(layer)
            if item is None or item.live < 0:
                continue
            field = fields.get(layer) or self._arm(layer, item)
            item.text = text
            if field is not None and (composed := field.compose(text)) is not None:
                field.columns[...] = composed
                retexted.add(layer)
            else:
                self._place(layer, item)

    def _arm(self, layer: int, item: _Item) -> Field | None:
        shape = item.current()[item.live]
        layout = lay_out_readout(shape, *self._origin(item.x, item.y), self.viewport.scale, self._faces)
        field = None if item.blinks else self._tiles.field_for(shape, layout, self._pixels)
        if field:
            self._fields[layer] = field
        return field

    def set_lit(self, lit: bool) -> None:
        if lit != self._lit:
            self._lit = lit
            self._unpainted += [*map(self._rect, self._blinking), *self._background_blinks]

    def _background_image(self) -> QImage:
        lit = self._lit or not self._background_blinks
        if lit not in self._background:
            key = (self._layers, self._colour, self.viewport, lit)
            image = self._backgrounds.pop(key, None) or self._rasterised(lit)
            self._background[lit] = self._backgrounds[key] = image
            if len(self._backgrounds) > MOST_BACKGROUNDS:
                del self._backgrounds[next(iter(self._backgrounds))]
        return self._background[lit]

    def _rasterised(self, lit: bool) -> QImage:
        image = QImage(self.image.size(), self.image.format())
        image.fill(self.theme[self._colour])
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for x, y, shapes in self._layers:
                self._painter.paint(painter, shapes, *self._origin(x, y), lit=lit)
        return image

    def repaint(self) -> None:
        if not self._unpainted:
            return
        rects, self._unpainted = self._merged(self._unpainted), []
        background, bounds = self._background_image(), self._rects
        with QPainter(self.image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for left, top, right, bottom in rects:
                area = QRect(left, top, right - left, bottom - top)
                painter.setClipRect(area)
                painter.drawImage(area.topLeft(), background, area)
                under = (bounds[:, 0] < right) & (bounds[:, 2] > left) & (bounds[:, 1] < bottom) & (bounds[:, 3] > top)
                for layer in np.flatnonzero(under).tolist():
                    item = self._items[layer]
                    self._fields.pop(layer, None)
                    wanted = [r[0] < right and r[2] > left and r[1] < bottom and r[3] > top for r in item.rects]
                    origin = self._origin(item.x, item.y)
                    self._painter.paint(painter, item.current(), *origin, lit=self._lit, wanted=wanted)
        self._unsent = self._merged(self._unsent + rects)

    def _merged(self, rects: Sequence[Rect]) -> list[Rect]:
        """Within the surface, and few: one that mostly overlaps the one before joins it, and very many become one."""
        width, height = self.size
        merged: list[Rect] = []
        for left, top, right, bottom in rects:
            rect = (max(left, 0), max(top, 0), min(right, width), min(bottom, height))
            if rect[0] < rect[2] and rect[1] < rect[3]:
                if merged and _area(both := _around([merged[-1], rect])) <= _area(merged[-1]) + _area(rect):
                    merged[-1] = both
                else:
                    merged.append(rect)
        merged = list(dict.fromkeys(merged))
        return [_around(merged)] if len(merged) > max(MOST_SEPARATE_RECTS, len(self._items) // 3) else merged

    def take_patches(self) -> list[Patch]:
        """Finished copies of what has changed since the last call."""
        self.repaint()
        rects = self._unsent
        if len(self._retexted) > MOST_SEPARATE_RECTS:
            changed = self._rects[list(self._retexted)]
            rects.append((*changed[:, :2].min(axis=0).tolist(), *changed[:, 2:].max(axis=0).tolist()))
        else:
            rects += map(self._rect, self._retexted)
        rects = self._merged(rects)
        self._unsent, self._retexted = [], set()
        if 2 * sum(map(_area, rects)) > _area((0, 0, *self.size)):
            rects = [(0, 0, *self.size)]  # the window can take a whole picture without copying it again
        return [
            Patch(left, top, self.image.copy(left, top, right - left, bottom - top))
            for left, top, right, bottom in rects
        ]


def _area(rect: Rect) -> int:
    return (rect[2] - rect[0]) * (rect[3] - rect[1])


def _around(rects: Sequence[Rect]) -> Rect:
    lefts, tops, rights, bottoms = zip(*rects, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)
