"""One device's picture: a background that is rasterised once, sprites over it, and what has changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter

from console.graphics.page import Page
from console.graphics.scene import Sprite
from console.graphics.shapes import MAIN_SCREEN, Figure, Shape
from console.painting.digits import Readouts, pixels_of
from console.painting.font import Faces
from console.painting.lettering import lay_out_readout
from console.painting.painter import Rect, ShapePainter
from console.painting.theme import Theme

MOST_SEPARATE_RECTS = 32
MOST_BACKGROUNDS = 4
SIDE_MONITOR_SIZE = (1024.0, 1024.0)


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
    """A sprite's shapes on this device."""

    __slots__ = ("blinks", "live", "rects", "shapes", "x", "y")

    def __init__(self, sprite: Sprite, device: int) -> None:
        live = sprite.shapes[sprite.live] if sprite.live >= 0 else None
        self.x, self.y = sprite.x, sprite.y
        self.shapes = [shape for shape in sprite.shapes if shape.style.device == device]
        self.live = next((index for index, shape in enumerate(self.shapes) if shape is live), -1)
        self.rects: list[Rect] = []  # the pixels of each shape
        self.blinks = any(shape.style.blink for shape in self.shapes)


class Surface:
    def __init__(self, device: int, theme: Theme, faces: Faces, width: int, height: int) -> None:
        self.device, self._faces = device, faces
        self._page = Page("")
        self._items: dict[int, _Item] = {}
        self._live: dict[int, str] = {}  # what each live readout says now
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
        self.theme = theme
        self.image = QImage(max(width, 1), max(height, 1), QImage.Format.Format_RGB32)
        self._pixels = pixels_of(self.image)
        self._backgrounds.clear()
        self._start_over()

    def show(self, page: Page) -> None:
        self._page, self._items, self._live = page, {}, {}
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
        self._rects = np.zeros((2 * len(page.placements) + 1 + page.own_layers, 4), np.int32)
        self._readouts = Readouts(self.theme, self._pixels, len(page.placements))
        self._blinking: set[int] = set()
        self._unpainted: list[Rect] = [(0, 0, *self.size)]
        self._unsent: list[Rect] = []
        self._retexted: set[int] = set()
        self._background: dict[bool, QImage] = {}
        for layer in self._items:
            self._place(layer)

    def _origin(self, x: float, y: float) -> tuple[float, float]:
        return self.viewport.x + x * self.viewport.scale, self.viewport.y + y * self.viewport.scale

    def _rect(self, layer: int) -> Rect:
        left, top, right, bottom = self._rects[layer].tolist()
        return left, top, right, bottom

    def _shapes(self, layer: int) -> list[Shape]:
        item = self._items[layer]
        if item.live >= 0 and item.shapes[item.live].text != self._live[layer]:
            item.shapes[item.live] = item.shapes[item.live]._replace(text=self._live[layer])
        return item.shapes

    def _place(self, layer: int, old: Sequence[tuple[Shape, Rect]] = ()) -> None:
        """Only the shapes that differ from the `old` ones are painted again."""
        item = self._items[layer]
        shapes, origin, bounds = self._shapes(layer), self._origin(item.x, item.y), self._painter.bounds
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
            before, item = self._items.get(layer), _Item(sprite, self.device)
            old = list(zip(self._shapes(layer), before.rects, strict=True)) if before else []
            for table in (self._items, self._live, self._readouts.fields):
                table.pop(layer, None)
            self._blinking.discard(layer)
            if item.live >= 0:
                self._live[layer] = item.shapes[item.live].text
            if item.shapes:
                self._items[layer] = item
                self._place(layer, old)
            elif before:
                self._unpainted.append(self._rect(layer))
                self._rects[layer] = 0

    def set_texts(self, texts: Mapping[int, str]) -> None:
        if not texts or not self._live:
            return
        self.repaint()  # a readout is adopted by comparing finished pixels
        fields, failed = self._readouts.fields, []
        for layer in texts.keys() - fields.keys():
            if layer in self._live:
                item = self._items[layer]
                shape = self._shapes(layer)[item.live]
                if not item.blinks:
                    layout = lay_out_readout(shape, *self._origin(item.x, item.y), self.viewport.scale, self._faces)
                    self._readouts.adopt(layer, shape, layout)
                failed += [] if layer in fields else [layer]
        quick = (
            texts if texts.keys() <= fields.keys() else {layer: texts[layer] for layer in texts.keys() & fields.keys()}
        )
        failed += self._readouts.change(quick) if quick else []
        self._retexted.update(quick)
        self._live.update(quick)
        for layer in failed:
            self._live[layer] = texts[layer]
            self._place(layer)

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
                    self._readouts.fields.pop(layer, None)
                    wanted = [r[0] < right and r[2] > left and r[1] < bottom and r[3] > top for r in item.rects]
                    origin = self._origin(item.x, item.y)
                    self._painter.paint(painter, self._shapes(layer), *origin, lit=self._lit, wanted=wanted)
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

    def finish(self) -> list[Rect]:
        """Completes the image, and returns the parts of it that have changed since the last call."""
        self.repaint()
        rects = self._unsent
        if len(self._retexted) > MOST_SEPARATE_RECTS:
            changed = self._rects[list(self._retexted)]
            rects.append((*changed[:, :2].min(axis=0).tolist(), *changed[:, 2:].max(axis=0).tolist()))
        else:
            rects += map(self._rect, self._retexted)
        rects = self._merged(rects)
        self._unsent, self._retexted = [], set()
        return rects


def _area(rect: Rect) -> int:
    return (rect[2] - rect[0]) * (rect[3] - rect[1])


def _around(rects: Sequence[Rect]) -> Rect:
    lefts, tops, rights, bottoms = zip(*rects, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)
