"""What the links that are told of changes share."""

import math
import threading
import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence

from console.language.parameters import Parameter, Type
from console.language.quantities import spell_number
from console.plant.settings import LinkSettings
from console.process.links.link import Link, Sample, Samples
from console.process.simulation.model import Refused

MOST_WAITING = 6  # samples of one parameter. Past that, the extremes and the newest are kept.
_NUMBER = (int, float)


class SubscribedLink(Link):
    """Silence says nothing about a subscription, so the peer is also probed once a period."""

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._lock = threading.Lock()
        self._waiting: dict[str, list[Sample]] = {}
        self._probe_at = 0.0
        self._fresh: dict[str, tuple[Parameter, float, float]] = {}  # what was read: its stamp, and when to read again

    def offer(self, name: str, sample: Sample) -> None:
        """From any thread."""
        with self._lock:
            first = not self._waiting
            samples = self._waiting.setdefault(name, [])
            samples.append(sample)
            if len(samples) > MOST_WAITING:
                samples[:] = _thinned(samples)
        if first:
            self.host.wake()

    def forget(self) -> None:
        with self._lock:
            self._waiting, self._fresh = {}, {}

    @abstractmethod
    def probe(self) -> None:
        """Raises if the peer has gone."""

    @abstractmethod
    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]: ...

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        yield from self._drain()
        samples = self.fetch(parameters)
        for batch in self._drain():  # what came meanwhile may hold a spike, and may be newer
            yield batch
            samples.update(
                {n: s for n, s in batch.items() if n in samples and (s.time or 0) > (samples[n].time or math.inf)}
            )
        # A server reports what differs from its last sample. If this read saw a value that is gone again by the next
        # sample, nothing would ever say so. So it is read once more.
        again = time.monotonic() + 2 * self.settings.period + 0.1
        for parameter in parameters if len(parameters) < len(self.readable) or len(parameters) < 50 else ():
            self._fresh[parameter.name] = (parameter, samples[parameter.name].time or 0.0, again)
        yield samples

    def poll(self) -> Iterator[Samples]:
        yield from self._drain()
        now = time.monotonic()
        if due := [parameter for parameter, _, again in self._fresh.values() if again <= now]:
            for parameter in due:
                del self._fresh[parameter.name]
            yield self.fetch(due)
        if now >= self._probe_at:
            self._probe_at = now + min(self.settings.period, self.settings.timeout) * 0.9
            began = time.monotonic()
            self.probe()
            self.host.latency(time.monotonic() - began)
            yield from self._drain()

    def _drain(self) -> Iterator[dict[str, Sample]]:
        """Each round is taken only when it is due, since a write and its read-back may come between two."""
        for _ in range(MOST_WAITING):
            with self._lock:
                batch = {name: samples.pop(0) for name, samples in self._waiting.items()}
                self._waiting = {name: samples for name, samples in self._waiting.items() if samples}
                more = bool(self._waiting)
            for name in self._fresh.keys() & batch.keys():
                if (stamp := batch[name].time) and stamp < self._fresh[name][1]:
                    del batch[name]  # it was overtaken by the read
            if batch:
                yield batch
            if not more:
                return
        self.host.wake()


def double(number: float, parameter: Parameter) -> float:
    """As a 64-bit float. Raises Refused if that would change a whole number of which every digit counts."""
    if parameter.type is not Type.REAL and float(number) != number:
        raise Refused(f"the device takes a 64-bit float, which would round {spell_number(number)}")
    return float(number)


def _thinned(samples: list[Sample]) -> list[Sample]:
    numbers = [(sample.value, index) for index, sample in enumerate(samples) if isinstance(sample.value, _NUMBER)]
    kept = {len(samples) - 1, *((min(numbers)[1], max(numbers)[1]) if numbers else ())}
    return [samples[index] for index in sorted(kept)]
