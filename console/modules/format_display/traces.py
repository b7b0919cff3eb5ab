"""The recent values that a TREND symbol shows, where the process keeps no history."""

import math
from collections import deque
from collections.abc import Iterable, Mapping

from console.language.parameters import Parameter
from console.language.readings import NO_READING, Reading

PERIOD = 1.0
MOST_SAMPLES = 3600
MOST_TRACES = 64


class Traces:
    """One sample a second, taken while the parameter is shown. Time spent on other displays is a gap."""

    def __init__(self) -> None:
        self._samples: dict[str, deque[tuple[float, float]]] = {}

    def sample(
        self, parameters: Iterable[Parameter], readings: Mapping[str, Reading], now: float
    ) -> dict[str, list[tuple[float, float]]]:
        """Returns each trace as (age, value) pairs, oldest first."""
        traces = {}
        for parameter in parameters:
            name = parameter.name
            samples = self._samples[name] = self._samples.pop(name, deque(maxlen=MOST_SAMPLES))
            if samples and now - samples[-1][0] > 3 * PERIOD:
                samples.append((now, math.nan))
            reading = readings.get(name, NO_READING)
            value = None if reading.quality else reading.value
            samples.append((now, parameter.level(value) if isinstance(value, float) else math.nan))
            traces[name] = [(now - time, value) for time, value in samples]
        while len(self._samples) > max(MOST_TRACES, len(traces)):
            del self._samples[next(iter(self._samples))]
        return traces
