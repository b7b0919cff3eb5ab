"""The curve of one value over time, which is thinned as it grows."""

from itertools import chain, groupby

MOST_BUCKETS = 300
_Sample = tuple[float, int, float]  # value, serial number (several samples can have the same time), time


class Curve:
    """Keeps the lowest and the highest sample of each stretch of time, so that thinning never hides a peak."""

    def __init__(self, period: float = 0.1) -> None:
        self.buckets: list[list[_Sample]] = []
        self.first = self.last = (0.0, 0, 0.0)
        self._width = period

    def add(self, seconds: float, value: float) -> None:
        point = self.last = (value, self.last[1] + 1, seconds)
        if not self.buckets:
            self.first = point
        if seconds >= self._width * len(self.buckets):
            if len(self.buckets) >= MOST_BUCKETS:
                pairs = (a + b for a, b in zip(self.buckets[::2], self.buckets[1::2], strict=True))
                self.buckets = [[min(pair), max(pair, key=lambda sample: sample[0])] for pair in pairs]
                self._width *= 2
            self.buckets.append([point, point])
        elif value < (bucket := self.buckets[-1])[0][0]:
            bucket[0] = point
        elif value > bucket[1][0]:
            bucket[1] = point

    def points(self) -> tuple[tuple[float, float], ...]:
        kept = sorted({self.first, *chain(*self.buckets), self.last}, key=lambda sample: sample[1])
        return tuple(point for point, _ in groupby((seconds, value) for value, _, seconds in kept))
