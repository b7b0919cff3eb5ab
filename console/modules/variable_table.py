"""The internal variables table and the parameter correlation, shared between the modules."""

import threading
from collections.abc import Mapping

from console.language.readings import Quality, Reading
from console.protocol.messages import LIVE


class VariableTable:
    """Values merge here: only the newest reading of a parameter is kept, and its variables are flagged as changed."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._correlation: Mapping[str, tuple[int, ...]] = {}
        self._readings: dict[str, Reading] = {}
        self._changed: set[int] = set()
        self._copy = LIVE

    def load(self, correlation: Mapping[str, tuple[int, ...]], copy: int = LIVE) -> None:
        """Sets which variables each parameter feeds, and forgets the readings that will not be kept current."""
        with self._lock:
            kept = self._readings if copy == self._copy else {}
            self._correlation, self._copy = correlation, copy
            self._readings = {name: reading for name, reading in kept.items() if name in correlation}

    def store(self, readings: Mapping[str, Reading], copy: int = LIVE) -> bool:
        """Returns True if this set the first changed flag since the last scan."""
        with self._lock:
            if copy != self._copy:
                return False  # live and simulated values never mix
            was_clean, correlation = not self._changed, self._correlation
            if not readings.keys() <= correlation.keys():
                readings = {name: reading for name, reading in readings.items() if name in correlation}
            self._readings.update(readings)
            self._changed.update(*map(correlation.__getitem__, readings))
            return was_clean and bool(self._changed)

    def make_stale(self) -> bool:
        with self._lock:
            good = {name: reading for name, reading in self._readings.items() if not reading.quality}
            return self.store({name: old._replace(quality=Quality.STALE) for name, old in good.items()}, self._copy)

    def readings(self) -> dict[str, Reading]:
        with self._lock:
            return dict(self._readings)

    def scan(self) -> tuple[set[int], dict[str, Reading]]:
        """Returns the flagged variables and all readings, and clears the flags."""
        with self._lock:
            changed, self._changed = self._changed, set()
            return changed, dict(self._readings)
