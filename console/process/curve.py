"""A value over time, thinned as it grows."""

MOST_BUCKETS = 300


class Curve:
    """Keeps the lowest and the highest sample of each stretch of time, so that thinning never hides a peak."""

    def __init__(self, period: float = 0.1) -> None:
        self.buckets: list[list[tuple[float, float]]] = []
        self.first = self.last = (0.0, 0.0)
        self._width = period

    def add(self, seconds: float, value: float) -> None:
        point = self.last = (seconds, value)
        if not self.buckets:
            self.first = point
        if seconds >= self._width * len(self.buckets):
            if len(self.buckets) >= MOST_BUCKETS:
                pairs = (a + b for a, b in zip(self.buckets[::2], self.buckets[1::2], strict=True))
                self.buckets = [[min(pair, key=lambda p: p[1]), max(pair, key=lambda p: p[1])] for pair in pairs]
                self._width *= 2
            self.buckets.append([point, point])
        elif value < (bucket := self.buckets[-1])[0][1]:
            bucket[0] = point
        elif value > bucket[1][1]:
            bucket[1] = point

    def points(self) -> tuple[tuple[float, float], ...]:
        points = [self.first, *(point for bucket in self.buckets for point in bucket), self.last]
        return tuple(sorted(dict.fromkeys(points), key=lambda point: point[0]))
