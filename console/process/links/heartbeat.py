"""The option `alive`: a parameter that keeps changing for as long as the device's program runs."""

from collections.abc import Mapping

from console.language.quantities import format_duration
from console.language.readings import Value
from console.process.links.link import Sample

Converted = Mapping[str, Value | Sample | None]


class Heartbeat:
    """With no name, it never stops."""

    def __init__(self, name: str, timeout: float) -> None:
        self._name, self._timeout = name, timeout
        self._last: object = None
        self._changed_at = 0.0
        self.stopped = False
        self.cause = f"{name} has not changed for {format_duration(timeout)}"

    def connected(self, now: float) -> None:
        """A heartbeat that had stopped has to change before it counts again."""
        self._changed_at = now - self._timeout * self.stopped

    def hear(self, values: Converted, now: float) -> None:
        item = values.get(self._name)
        value = (None if item.stale else item.value) if isinstance(item, Sample) else item
        if value is not None and value != self._last:
            if self._last is not None or not self.stopped:
                self._changed_at = now
            self._last = value

    def check(self, now: float) -> bool:
        """Returns whether it has just stopped, or just started again."""
        before, self.stopped = self.stopped, bool(self._name) and now - self._changed_at >= self._timeout
        return before != self.stopped

    def marked(self, values: Converted) -> Converted:
        """While it has stopped, what was good is stale."""
        if not self.stopped:
            return values
        samples = {name: item if isinstance(item, Sample) else Sample(item) for name, item in values.items()}
        return {
            name: sample if sample.value is None else sample._replace(stale=True, cause=self.cause)
            for name, sample in samples.items()
        }
