"""The option `alive`: a parameter that keeps changing for as long as the device's program runs."""

from collections.abc import Mapping

from console.language.quantities import format_duration
from console.language.readings import Value
from console.process.links.link import Sample

Converted = Mapping[str, Value | Sample | None]


def good_value(item: Value | Sample | None) -> Value | None:
    return (None if item.stale else item.value) if isinstance(item, Sample) else item


class Heartbeat:
    """Watches the `alive` parameter. On a link that has none, `name` is empty and `stopped` is never set."""

    def __init__(self, name: str, timeout: float) -> None:
        self._name, self._timeout = name, timeout
        self._last: object = None
        self._changed_at = 0.0
        self.stopped = False
        self.cause = f"{name} has not changed for {format_duration(timeout)}"

    def connected(self, now: float) -> None:
        """Restarts the time-out. A heartbeat that had stopped stays stopped until its value changes."""
        self._changed_at = now - self._timeout if self.stopped else now

    def observe(self, values: Converted, now: float) -> None:
        value = good_value(values.get(self._name))
        if value is not None and value != self._last:
            if self._last is not None or not self.stopped:
                self._changed_at = now
            self._last = value

    def check(self, now: float) -> bool:
        """Updates `stopped`, and returns whether it changed."""
        before, self.stopped = self.stopped, bool(self._name) and now - self._changed_at >= self._timeout
        return before != self.stopped

    def mark_stale(self, values: Converted) -> Converted:
        """Returns the values, with the good ones marked stale if the heartbeat has stopped."""
        if not self.stopped:
            return values
        samples = {name: item if isinstance(item, Sample) else Sample(item) for name, item in values.items()}
        return {
            name: sample if sample.value is None else sample._replace(stale=True, cause=self.cause)
            for name, sample in samples.items()
        }
