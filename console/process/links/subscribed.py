"""The base class of the links whose device reports changes by itself: OPC UA, MQTT and Channel Access."""

import math
import threading
import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence

from console.language.parameters import Parameter
from console.plant.settings import LinkSettings
from console.process.links.link import Link, Sample, Samples

MOST_WAITING = 6  # queued samples of one parameter. Past that, only the extremes and the newest are kept.
_NUMBER = (int, float)


class SubscribedLink(Link):
    """Queues the reported changes until `poll`. It probes the peer once a period, since silence proves nothing."""

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._lock = threading.Lock()
        self._waiting: dict[str, list[Sample]] = {}
        self._probe_at = 0.0
        self._rereads: dict[
            str, tuple[Parameter, float, float]
        ] = {}  # by name: the last read's stamp, and the re-read's time

    def queue_sample(self, name: str, sample: Sample) -> None:
        """Queues a sample that the device reported. Any thread may call this."""
        with self._lock:
            first = not self._waiting
            samples = self._waiting.setdefault(name, [])
            samples.append(sample)
            if len(samples) > MOST_WAITING:
                samples[:] = _extremes_and_newest(samples)
        if first:
            self.host.wake()

    def clear_samples(self) -> None:
        with self._lock:
            self._waiting, self._rereads = {}, {}

    @abstractmethod
    def probe(self) -> None:
        """Raises if the peer has gone."""

    @abstractmethod
    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]: ...

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        yield from self._drain()
        samples = self.fetch(parameters)
        for batch in self._drain():  # changes during the fetch may hold a spike, or be newer than the fetch
            yield batch
            samples.update(
                {n: s for n, s in batch.items() if n in samples and (s.time or 0) > (samples[n].time or math.inf)}
            )
        # A server reports what differs from its last sample. If this read saw a value that is gone again by the next
        # sample, nothing would ever say so. So it is read once more.
        again = time.monotonic() + 2 * self.settings.period + 0.1
        for parameter in parameters if len(parameters) < len(self.readable) or len(parameters) < 50 else ():
            self._rereads[parameter.name] = (parameter, samples[parameter.name].time or 0.0, again)
        yield samples

    def poll(self) -> Iterator[Samples]:
        yield from self._drain()
        now = time.monotonic()
        if due := [parameter for parameter, _, again in self._rereads.values() if again <= now]:
            for parameter in due:
                del self._rereads[parameter.name]
            yield self.fetch(due)
        if now >= self._probe_at:
            self._probe_at = now + min(self.settings.period, self.settings.timeout) * 0.9
            began = time.monotonic()
            self.probe()
            self.host.latency(time.monotonic() - began)
            yield from self._drain()

    def _drain(self) -> Iterator[dict[str, Sample]]:
        """Yields the queued samples in rounds. Each round is taken late, since a write may come between two rounds."""
        for _ in range(MOST_WAITING):
            with self._lock:
                batch = {name: samples.pop(0) for name, samples in self._waiting.items()}
                self._waiting = {name: samples for name, samples in self._waiting.items() if samples}
                more = bool(self._waiting)
            for name in self._rereads.keys() & batch.keys():
                if (stamp := batch[name].time) and stamp < self._rereads[name][1]:
                    del batch[name]  # a read has already given a newer value
            if batch:
                yield batch
            if not more:
                return
        self.host.wake()


def first_and_more(names: Sequence[str]) -> str:
    return f"{names[0]} and {len(names) - 1} more" if names[1:] else names[0]


def _extremes_and_newest(samples: list[Sample]) -> list[Sample]:
    numbers = [(sample.value, index) for index, sample in enumerate(samples) if isinstance(sample.value, _NUMBER)]
    kept = {len(samples) - 1, *((min(numbers)[1], max(numbers)[1]) if numbers else ())}
    return [samples[index] for index in sorted(kept)]
