"""One device's picture: a background that is rasterised once, sprites over it, and what has changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtGui import QImage, QPainter

from console.graphics.compiled_display import CompiledDisplay
from console.graphics.scene import Sprite
from console.graphics.shapes import MAIN_SCREEN, Figure, Shape
from console.painting.digits import Readouts, pixels_of
from console.painting.font import Faces
from console.painting.painter import Rect, ShapePainter
from console.painting.placed_sprite import PlacedSprite, area_of, around, merged
from console.painting.text_layout import Readout, lay_out_readout
from console.painting.theme import Theme

MOST_SEPARATE_RECTS = 32
MOST_BACKGROUNDS = 4
SLACK = 10_000  # pixels that cost less to paint again than a further rectangle does
LEAST_UNDERLAID = 3  # a sprite with fewer unchanged shapes gets no underlay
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


class Surface:
    def __init__(self, device: int, theme: Theme, faces: Faces, width: int, height: int) -> None:
        self.device, self._faces = device, faces
        self._page = CompiledDisplay("")
        self._items: dict[int, PlacedSprite] = {}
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

    def show(self, page: CompiledDisplay) -> None:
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
        self._blinking = {layer for layer, item in self._items.items() if item.blinks}
        self._unpainted: list[Rect] = []
        self._unsent: list[Rect] = []
        self._changed_readouts: set[int] = set()
        self._background: dict[bool, QImage] = {}
        self._fresh = True  # the next repaint paints everything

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

    def _measure(self, item: PlacedSprite, shapes: Sequence[Shape]) -> list[Rect]:
        x, y = self._origin(item.x, item.y)
        return [self._painter.bounds(item.shapes if s.figure is Figure.FILL else [s], x, y) for s in shapes]

    def _place(self, layer: int, before: PlacedSprite | None = None) -> None:
        """Marks a sprite for painting. Only the shapes that differ from those of `before` are marked."""
        item, shapes = self._items[layer], self._shapes(layer)
        if before and len(before.shapes) == len(shapes) and Figure.FILL not in [shape.figure for shape in shapes]:
            changed = [index for index, old in enumerate(before.shapes) if old != shapes[index]]
            item.rects, parts = list(before.rects), list[Rect]()
            for index, rect in zip(changed, self._measure(item, [shapes[index] for index in changed]), strict=True):
                parts += (item.rects[index], rect)
                item.rects[index] = rect
            small = parts and area_of(whole := around(parts)) < sum(map(area_of, parts)) + SLACK
            self._unpainted += [whole] if small else parts
            item.follow(before, changed[0] if changed else len(shapes))
        else:
            item.rects = self._measure(item, shapes)
            self._unpainted += (self._rect(layer), around(item.rects))
        self._rects[layer] = around(item.rects)

    def set_sprites(self, sprites: Mapping[int, Sprite]) -> None:
        device, items = self.device, self._items
        for layer, sprite in sprites.items():
            shapes = [shape for shape in sprite.shapes if shape.style.device == device]
            if before := items.get(layer):
                self._shapes(layer)
                for table in (items, self._live, self._readouts.fields):
                    table.pop(layer, None)
                self._blinking.discard(layer)
            if shapes:
                item = items[layer] = PlacedSprite(sprite, shapes)
                if item.live >= 0:
                    self._live[layer] = shapes[item.live].text
                if item.blinks:
                    self._blinking.add(layer)
                if not self._fresh:
                    self._place(layer, before)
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
                if layer not in fields:
                    failed.append(layer)
        quick = (
            texts if texts.keys() <= fields.keys() else {layer: texts[layer] for layer in texts.keys() & fields.keys()}
        )
        failed += self._readouts.change(quick) if quick else []
        self._changed_readouts.update(quick)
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

    def _paint_all(self) -> None:
        """Readouts that nothing covers are left to the end, and put together from tiles."""
        items, painter, scale = self._items, self._painter, self.viewport.scale
        layers, late, others = sorted(items), dict[int, tuple[Shape, Readout]](), dict[int, Rect]()
        for layer in layers:
            item, shapes = items[layer], self._shapes(layer)
            last = item.live == len(shapes) - 1 and not item.blinks
            item.rects = self._measure(item, shapes[:-1] if last else shapes) if len(shapes) > last else []
            item.underlay = None
            if item.rects:
                others[layer] = around(item.rects)
            if last:
                layout = lay_out_readout(shapes[-1], *self._origin(item.x, item.y), scale, self._faces)
                (left, top, right, bottom), margin = layout.field, painter.margin_of(shapes[-1])
                item.rects.append((left - margin, top - margin, right + margin, bottom + margin))
                late[layer] = shapes[-1], layout
        if layers:
            self._rects[layers] = [around(items[layer].rects) for layer in layers]
        for layer in _covered(late, others):
            others.setdefault(layer, late.pop(layer)[1].field)
        with QPainter(self.image) as canvas:
            canvas.setRenderHint(QPainter.RenderHint.Antialiasing)
            canvas.drawImage(0, 0, self._background_image())
            for layer in sorted(others):
                item = items[layer]
                shapes = item.shapes[:-1] if layer in late else item.shapes
                painter.paint(canvas, shapes, *self._origin(item.x, item.y), lit=self._lit)
        self._unpainted = [items[layer].rects[-1] for layer in self._readouts.paint(late)]
        self._unsent, self._fresh = [(0, 0, *self.size)], False

    def _underlay(self, item: PlacedSprite) -> tuple[Rect, QImage]:
        if item.underlay is None:
            left, top, right, bottom = rect = (merged([around(item.rects)], *self.size, 1) or [(0, 0, 1, 1)])[0]
            image = self._background_image().copy(left, top, right - left, bottom - top)
            with QPainter(image) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.translate(-left, -top)
                self._painter.paint(painter, item.shapes[: item.steady], *self._origin(item.x, item.y), lit=True)
            item.underlay = rect, image
        return item.underlay

    def repaint(self) -> None:
        if self._fresh:
            self._paint_all()
        if not self._unpainted:
            return
        rects, self._unpainted = merged(self._unpainted, *self.size, max(MOST_SEPARATE_RECTS, 3 * len(self._items))), []
        lefts, tops, rights, bottoms = self._rects.T.copy()
        with QPainter(self.image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for rect in rects:
                under = (lefts < rect[2]) & (rights > rect[0]) & (tops < rect[3]) & (bottoms > rect[1])
                self._paint_part(painter, rect, under.nonzero()[0].tolist())
        self._unsent += rects

    def _paint_part(self, painter: QPainter, rect: Rect, layers: list[int]) -> None:
        """Repaints one rectangle. The lowest sprite's unchanged shapes, such as a dial, come from its underlay."""
        left, top, right, bottom = rect
        jobs = []
        for layer in layers:
            item = self._items[layer]
            wanted = [r[0] < right and r[2] > left and r[1] < bottom and r[3] > top for r in item.rects]
            if True in wanted:
                self._readouts.fields.pop(layer, None)
                jobs.append((item, self._shapes(layer), wanted))
        x, y, ground = 0, 0, self._background_image()
        if jobs and (lowest := jobs[0][0]).steady >= LEAST_UNDERLAID and not (lowest.blinks or self._background_blinks):
            whole, image = self._underlay(lowest)
            if around([whole, rect]) == whole:
                x, y, ground, jobs[0][2][: lowest.steady] = whole[0], whole[1], image, [False] * lowest.steady
        painter.setClipRect(left, top, right - left, bottom - top)
        painter.drawImage(x, y, ground)
        for item, shapes, wanted in jobs:
            self._painter.paint(painter, shapes, *self._origin(item.x, item.y), lit=self._lit, wanted=wanted)

    def finish(self) -> list[Rect]:
        """Completes the image, and returns the parts of it that have changed since the last call."""
        self.repaint()
        rects = self._unsent
        if len(self._changed_readouts) > MOST_SEPARATE_RECTS:
            changed = self._rects[list(self._changed_readouts)]
            rects.append((*changed[:, :2].min(axis=0).tolist(), *changed[:, 2:].max(axis=0).tolist()))
        else:
            rects += map(self._rect, self._changed_readouts)
        self._unsent, self._changed_readouts = [], set()
        many = len(rects) > 4 * MOST_SEPARATE_RECTS
        return merged([around(rects)] if many else rects, *self.size, MOST_SEPARATE_RECTS)


def _covered(readouts: Mapping[int, tuple[Shape, Readout]], others: Mapping[int, Rect]) -> list[int]:
    """Returns the layers of the readouts that a higher layer overlaps."""
    if not readouts:
        return []
    fields = [(layer, *layout.field) for layer, (_, layout) in readouts.items()]
    rows = np.array([*fields, *((layer, *rect) for layer, rect in others.items())]).astype(np.int32)
    layers, lefts, tops, rights, bottoms = rows[: len(fields)].T.copy()
    covered = np.zeros(len(layers), bool)
    for first in range(0, len(rows), 128):
        layer, left, top, right, bottom = rows[first : first + 128].T[:, :, None]
        near = ((tops < bottom.max()) & (bottoms > top.min())).nonzero()[0]
        beside = (lefts[near] < right) & (rights[near] > left) & (tops[near] < bottom) & (bottoms[near] > top)
        covered[near] |= (beside & (layers[near] < layer)).any(0)
    return list(layers[covered].tolist())
