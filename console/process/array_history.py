"""Decides which values of an array history keeps. Keeping all would fill a disk in a day."""

import math

from console.language.arrays import Array
from console.language.readings import Quality, Reading, Value

NUMBERS_A_SECOND = 200
SHORTEST_PAUSE = 1.0
CURRENT_FOR = 5.0  # if the next one is due later than this, a replay is told that this one has been overtaken


class Snapshots:
    """Of one array. Each is kept whole, so a long array is kept less often."""

    def __init__(self) -> None:
        self.due = -math.inf
        self._pause = 0.0
        self._kept: tuple[Value | None, Quality] | None = None
        self.owed = False  # a newer value waits for its turn

    def take(self, reading: Reading, now: float) -> tuple[Value | None, Quality] | None:
        """What to record of this reading, if anything. A stale one needs no value, since the last one stands."""
        value, quality, _ = reading
        before, self.owed = self._kept, False
        if quality or not isinstance(value, Array):
            self._kept = None, quality
        elif before == (value, quality):
            return None
        elif now >= self.due:
            self._pause = max(len(value) / NUMBERS_A_SECOND, SHORTEST_PAUSE)
            self._kept, self.due = (value, quality), now + self._pause
            return self._kept
        else:
            self.owed = True
            if self._pause > CURRENT_FOR and before and not before[1]:
                self._kept = None, Quality.STALE
        return None if self._kept is before or self._kept == before else self._kept

    def forget(self) -> None:
        self._kept = None
