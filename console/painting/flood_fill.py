"""Finds the area that walls enclose around a point."""

from bisect import bisect_right

import numpy as np
from PySide6.QtGui import QImage


def enclosed_runs(mask: QImage, x: int, y: int) -> list[tuple[int, int, int]]:
    """Returns the area as (row, start, end) runs from the top, or none if it is open. Light pixels are walls."""
    width, height = mask.width(), mask.height()
    if not (0 <= x < width and 0 <= y < height):
        return []
    free = np.zeros((height, width + 2), np.int8)
    free[:, 1:-1] = np.frombuffer(mask.constBits(), np.uint8).reshape(height, mask.bytesPerLine())[:, :width] == 0
    rows: dict[int, list[int]] = {}

    def runs_over(row: int, start: int, end: int) -> list[tuple[int, int, int]]:
        if row not in rows:
            rows[row] = np.flatnonzero(np.diff(free[row])).tolist()  # the start and end of each free run
        edges = rows[row]
        first = bisect_right(edges, start) // 2 * 2
        return [(row, edges[i], edges[i + 1]) for i in range(first, bisect_right(edges, end - 1), 2)]

    waiting = runs_over(y, x, x + 1)
    found = set(waiting)
    while waiting:
        row, start, end = waiting.pop()
        if row in (0, height - 1) or start == 0 or end == width:
            return []
        touching = {*runs_over(row - 1, start, end), *runs_over(row + 1, start, end)} - found
        found |= touching
        waiting += touching
    return sorted(found)
