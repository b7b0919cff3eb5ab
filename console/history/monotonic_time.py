"""The time of day for history and alarms. It never goes back, so their order survives a step of the system clock."""

import math
from collections.abc import Callable

from console.language.quantities import format_span
from console.language.times import CLOCK_STEP

PACE = 0.5  # the speed of this clock while it waits for a system clock that was set back


class MonotonicTime:
    def __init__(self, wall: Callable[[], float], ticks: Callable[[], float]) -> None:
        self._wall, self._ticks = wall, ticks
        self._stamp, self._tick, self._lead = -math.inf, 0.0, 0.0

    def read(self) -> tuple[float, float]:
        """Returns the time of day, and the monotonic clock's seconds."""
        ticks, wall = self._ticks(), self._wall()
        self._stamp, self._tick = max(wall, self._stamp + PACE * (ticks - self._tick)), ticks
        self._lead = self._stamp - wall
        return self._stamp, ticks

    @property
    def trouble(self) -> str:
        if self._lead < CLOCK_STEP:
            return ""
        return f"The clock was set back by {format_span(self._lead)}. History's times run ahead until it has caught up"
