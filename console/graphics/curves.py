"""The points of the curves that PLOT and WAVE draw."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from console.graphics.shapes import Box, Figure
from console.language.arrays import Array

COLUMN = 2.0  # the width of one column of a long array, so that a single spike is still easy to see
LEAST_THICKNESS = 2.0
MOST_CHUNKS = 250  # an array whose x goes back and forth is thinned out in this many chunks
Numbers = NDArray[np.float64]
Piece = tuple[Figure, tuple[float, ...], bytes | None]  # a shape's figure, points and extra


class Scale(NamedTuple):
    low: float
    high: float
    log: bool = False

    @property
    def is_valid(self) -> bool:
        return math.isfinite(self.high - self.low) and self.high > self.low and (self.low > 0 or not self.log)

    def fractions(self, values: Numbers) -> Numbers:
        """Maps the low end to 0 and the high end to 1. A value beyond an end is put on that end, and NaN stays NaN."""
        within = np.clip(values, self.low, self.high)
        if self.log:
            return (np.log(within) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
        return (within - self.low) / (self.high - self.low)


class ByIdentity:
    """Wraps a long trace as a cache key that is compared by identity, which takes no time."""

    def __init__(self, trace: Any) -> None:
        self.trace = trace

    def __hash__(self) -> int:
        return id(self.trace)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByIdentity) and other.trace is self.trace


@lru_cache(maxsize=64)
def trace_curve(key: ByIdentity, area: Box, seconds: float, scale: Scale) -> list[Piece]:
    """A trace holds (age, value) pairs, in order of time. NaN is a gap. Negative seconds look ahead."""
    if not (key.trace and scale.is_valid and seconds):
        return []
    ages, values = np.array(key.trace, float).reshape(-1, 2).T
    past = ages / seconds
    values = np.where((past >= -1e-6) & (past <= 1), values, math.nan)
    return _lines(area, 1 - past if seconds > 0 else past, scale.fractions(values))


def wave_curve(array: object, against: object, area: Box, scale: Scale) -> list[Piece]:
    """However long the array is, its highest and lowest number in each part of the width are drawn."""
    if not (isinstance(array, Array) and scale.is_valid and area.w > 0):
        return []
    values = array.numbers
    if isinstance(against, Array):
        values, xs = values[: len(against)], against.numbers[: len(values)]
        if not (known := ~np.isnan(xs)).all():
            values, xs = values[known], xs[known]
    else:
        xs = None
    if not len(values):
        return []
    columns = max(int(area.w / COLUMN), 1)
    if xs is None and len(values) > columns:
        return _band(area, scale, values, np.arange(columns) * len(values) // columns, np.arange(columns + 1) / columns)
    xs = np.arange(len(values), dtype=float) if xs is None else xs
    span = Scale(float(xs.min()), float(xs.max()))
    across = span.fractions(xs) if span.is_valid else np.full(len(xs), 0.5)
    if len(values) <= columns:
        return _lines(area, across, scale.fractions(values))
    if across[0] > across[-1]:
        across, values = across[::-1], values[::-1]
    if not span.is_valid or (across[1:] < across[:-1]).any():
        kept = _extremes(across, values)
        return _lines(area, across[kept], scale.fractions(values[kept]))
    starts = np.unique(np.searchsorted(across, np.arange(columns) / columns))
    edges = np.append(np.minimum(across[starts] * columns // 1, columns - 1) / columns, 1)
    return _band(area, scale, values, starts, edges)


def _extremes(across: Numbers, values: Numbers) -> NDArray[np.intp]:
    """The indices, in order, of the leftmost, rightmost, highest and lowest points of each chunk."""
    size = -(-len(values) // MOST_CHUNKS)
    places = np.minimum(np.arange(size * MOST_CHUNKS), len(values) - 1).reshape(-1, size)
    furthest = (
        np.nan_to_num(sign * numbers[places], nan=-math.inf).argmax(axis=1)
        for numbers in (across, values)
        for sign in (1, -1)
    )
    return np.unique([places[np.arange(len(places)), indices] for indices in furthest])


def _runs(known: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).tolist()
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def _lines(area: Box, across: Numbers, up: Numbers) -> list[Piece]:
    points = np.column_stack((area.x + area.w * across, area.y + area.h * (1 - up)))
    pieces = (tuple(points[run].ravel().tolist()) for run in _runs(~np.isnan(up)))
    return [(Figure.LINE if len(piece) > 2 else Figure.POINT, piece, None) for piece in pieces]


def _band(area: Box, scale: Scale, values: Numbers, starts: NDArray[Any], edges: Numbers) -> list[Piece]:
    """One bar for each column, which Qt paints many times faster than a line that goes up and down in it."""
    before = np.append(math.nan, values[starts[1:] - 1])  # so that each column meets the one before it
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    known = ~np.isnan(low)
    top = area.y + area.h * (1 - scale.fractions(np.fmax(high, before))) - LEAST_THICKNESS / 2
    bottom = area.y + area.h * (1 - scale.fractions(np.fmin(low, before))) + LEAST_THICKNESS / 2
    bars = np.column_stack((area.x + area.w * edges[:-1], top, area.x + area.w * edges[1:], bottom))[known]
    return [(Figure.COLUMNS, (area.x, area.y - LEAST_THICKNESS, area.w, area.h + 2 * LEAST_THICKNESS), bars.tobytes())]


def extent_of(data: object) -> tuple[float, float, float]:
    """The lowest and the highest number of an array or a trace, and the lowest above zero. NaN where there is none."""
    if isinstance(data, Array):
        numbers = data.numbers
    else:
        numbers = np.array([value for _, value in data] if isinstance(data, list | tuple) else [], float)
    low, high = (float(function.reduce(numbers, initial=math.nan)) for function in (np.fmin, np.fmax))
    return low, high, low if low > 0 else float(np.fmin.reduce(numbers[numbers > 0], initial=math.nan))
