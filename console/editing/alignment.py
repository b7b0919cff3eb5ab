"""Snapping, aligning and distributing boxes."""

from collections.abc import Iterable, Sequence
from functools import reduce

from console.graphics.shapes import Box

GRID = 10.0
ALIGNMENTS = {
    "Left": (0, 0.0),
    "Centre": (0, 0.5),
    "Right": (0, 1.0),
    "Top": (1, 0.0),
    "Middle": (1, 0.5),
    "Bottom": (1, 1.0),
}


def around(boxes: Iterable[Box]) -> Box:
    return reduce(Box.united, boxes)


def on_grid(value: float) -> float:
    return round(value / GRID) * GRID


def snap(box: Box, others: Sequence[Box], axis: int, reach: float) -> tuple[float, float | None]:
    """Returns the shift to a neighbour's edge or middle, and that guide line. With none in reach, it uses the grid."""
    own = [box[axis] + box[axis + 2] * part for part in (0, 0.5, 1)]
    lines = (other[axis] + other[axis + 2] * part for other in others for part in (0, 0.5, 1))
    shift, guide = min(((line - at, line) for line in lines for at in own), key=lambda s: abs(s[0]), default=(reach, 0))
    return (shift, guide) if abs(shift) < reach else (on_grid(box[axis]) - box[axis], None)


def _shifted(box: Box, axis: int, by: float) -> Box:
    return box.moved(0, round(by)) if axis else box.moved(round(by), 0)


def aligned(boxes: Sequence[Box], how: str) -> list[Box]:
    (axis, part), whole = ALIGNMENTS[how], around(boxes)
    return [_shifted(b, axis, whole[axis] + (whole[axis + 2] - b[axis + 2]) * part - b[axis]) for b in boxes]


def distributed(boxes: Sequence[Box], axis: int) -> list[Box]:
    """Spreads the boxes between the outer two, with equal gaps."""
    whole, moved = around(boxes), list(boxes)
    gap, at = (whole[axis + 2] - sum(box[axis + 2] for box in boxes)) / max(len(boxes) - 1, 1), whole[axis]
    for index in sorted(range(len(boxes)), key=lambda index: boxes[index][axis]):
        moved[index], at = _shifted(boxes[index], axis, at - boxes[index][axis]), at + boxes[index][axis + 2] + gap
    return moved
