"""A sprite as one surface holds it, and the arithmetic of the rectangles that must be repainted."""

from collections.abc import Sequence

from PySide6.QtGui import QImage

from console.graphics.scene import Sprite
from console.graphics.shapes import Shape
from console.painting.painter import Rect


class PlacedSprite:
    __slots__ = ("blinks", "live", "rects", "shapes", "steady", "underlay", "x", "y")

    def __init__(self, sprite: Sprite, shapes: list[Shape]) -> None:
        """`shapes` are those of the sprite that are on this device."""
        self.x, self.y, self.shapes, self.live = sprite.x, sprite.y, shapes, sprite.live
        if self.live >= 0 and len(shapes) < len(sprite.shapes):
            self.live = next((index for index, shape in enumerate(shapes) if shape is sprite.shapes[sprite.live]), -1)
        self.rects: list[Rect] = []  # the pixels of each shape
        self.blinks = True in [shape.style.blink for shape in shapes]
        self.steady = -1  # once it has changed: how many of its first shapes have stayed the same
        self.underlay: tuple[Rect, QImage] | None = None  # the background, with the steady shapes painted on it

    def follow(self, before: "PlacedSprite", first_change: int) -> None:
        most = first_change if self.live < 0 else min(first_change, self.live)
        self.steady = most if before.steady < 0 else min(most, before.steady)
        self.underlay = before.underlay if self.steady == before.steady else None


def area_of(rect: Rect) -> int:
    return (rect[2] - rect[0]) * (rect[3] - rect[1])


def around(rects: Sequence[Rect]) -> Rect:
    if len(rects) == 1:
        return rects[0]
    lefts, tops, rights, bottoms = zip(*rects, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def merged(rects: Sequence[Rect], width: int, height: int, most: int) -> list[Rect]:
    """Clips the rectangles to that size, and joins each to a much overlapping one before. Over `most` become one."""
    kept: list[Rect] = []
    for rect in rects:
        left, top, right, bottom = rect
        if left < 0 or top < 0 or right > width or bottom > height:
            rect = left, top, right, bottom = (max(left, 0), max(top, 0), min(right, width), min(bottom, height))
        if left >= right or top >= bottom:
            continue
        if kept:
            x0, y0, x1, y1 = kept[-1]
            both = (x0 if x0 < left else left, y0 if y0 < top else top, max(x1, right), max(y1, bottom))
            if area_of(both) <= (x1 - x0) * (y1 - y0) + (right - left) * (bottom - top):
                kept[-1] = both
                continue
        kept.append(rect)
    kept = list(dict.fromkeys(kept))
    return [around(kept)] if len(kept) > most else kept
