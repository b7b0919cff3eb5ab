"""The value table: the present reading of every parameter."""

from console.language.parameter_index import Parameters
from console.language.readings import NO_READING, Quality, Reading, Value


class ValueTable:
    def __init__(self, parameters: Parameters) -> None:
        self.readings: dict[str, Reading] = dict.fromkeys(parameters.by_name, NO_READING)
        self.values: dict[str, Value | None] = dict.fromkeys(parameters.by_name)  # what formulas read
        self.not_good = set(parameters.by_name)  # the names whose quality is not good
        self.changed: set[str] = set()
        self.causes: dict[str, str] = {}  # why each value was last found not to be good
        self.device_timed: set[str] = set()  # the names whose time is the device's own

    def put(self, name: str, value: Value | None, time: float) -> None:
        """Stores a value that was just read. None makes the reading bad."""
        if value is None:
            self.degrade(name, Quality.BAD)
            return
        if value != self.values[name] or name in self.not_good:
            self.changed.add(name)
            self.not_good.discard(name)
            self.values[name] = value
        self.readings[name] = Reading(value, Quality.GOOD, time)

    def put_stale(self, name: str, value: Value, time: float) -> None:
        """Stores a value that was already out of date when it arrived."""
        if self.readings[name][:2] != (value, Quality.STALE):
            self.readings[name], self.values[name] = Reading(value, Quality.STALE, time), value
            self.not_good.add(name)
            self.changed.add(name)

    def degrade(self, name: str, quality: Quality) -> None:
        """Marks a value as not current. A stale one keeps its last number; a bad one has none."""
        before = self.readings[name]
        value = None if quality is Quality.BAD else before.value
        quality = Quality.BAD if value is None else quality
        if quality is not before.quality:
            self.readings[name] = Reading(value, quality, before.time)
            self.not_good.add(name)
            self.changed.add(name)

    def take_changed(self) -> set[str]:
        changed, self.changed = self.changed, set()
        return changed
