"""Decides which values of an array go into history. Keeping them all would fill a disk in a day."""

import math

from console.language.arrays import Array
from console.language.readings import Quality, Reading, Value

NUMBERS_A_SECOND = 200
SHORTEST_PAUSE = 1.0
CURRENT_FOR = 5.0  # if snapshots are further apart than this, a changed array is recorded as stale between them


class ArraySnapshots:
    """The snapshots of one array. Each is stored whole, so a long array is stored less often."""

    def __init__(self) -> None:
        self.due = -math.inf
        self._pause = 0.0
        self._kept: tuple[Value | None, Quality] | None = None
        self.pending = False  # a newer value waits for its turn

    def take(self, reading: Reading, now: float) -> tuple[Value | None, Quality] | None:
        """Returns what to record of this reading, if anything. A stale reading needs no value: the last one holds."""
        value, quality, _ = reading
        before, self.pending = self._kept, False
        if quality or not isinstance(value, Array):
            self._kept = None, quality
        elif before == (value, quality):
            return None
        elif now >= self.due:
            self._pause = max(len(value) / NUMBERS_A_SECOND, SHORTEST_PAUSE)
            self._kept, self.due = (value, quality), now + self._pause
            return self._kept
        else:
            self.pending = True
            if self._pause > CURRENT_FOR and before and not before[1]:
                self._kept = None, Quality.STALE
        return None if self._kept is before or self._kept == before else self._kept

    def forget(self) -> None:
        self._kept = None
