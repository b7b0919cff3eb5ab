"""Two-point calibration: from what a touch device reports to the window's own 0 to 1023."""

import json
import math
from dataclasses import astuple, dataclass, field
from pathlib import Path

from console.language.atomic_files import read_stored, save_file
from console.language.faults import InputError

FORMAT = 1
Point = tuple[float, float]
# The third target lies off the diagonal, so that it also detects swapped axes.
TARGETS: tuple[Point, ...] = ((80.0, 920.0), (943.0, 103.0), (300.0, 300.0))
LEAST_SPREAD = 20.0
TOLERANCE = 30.0


@dataclass(frozen=True)
class Calibration:
    x_gain: float = 1.0
    x_offset: float = 0.0
    y_gain: float = 1.0
    y_offset: float = 0.0

    @classmethod
    def through(cls, first: Point, second: Point) -> "Calibration":
        """Computes the calibration from the raw touches on the first two targets."""
        numbers = []
        for a, b, wanted_a, wanted_b in zip(first, second, *TARGETS[:2], strict=True):
            if abs(b - a) < LEAST_SPREAD:
                raise InputError("the two touches lay too close together")
            gain = (wanted_b - wanted_a) / (b - a)
            numbers += [gain, wanted_a - gain * a]
        return cls(*numbers)

    def apply(self, raw: Point) -> Point:
        return self.x_gain * raw[0] + self.x_offset, self.y_gain * raw[1] + self.y_offset


@dataclass
class CalibrationRun:
    """A calibration under way. It is kept only if a third touch confirms it, so a slip cannot lock the operator out."""

    source: str = ""
    touches: list[Point] = field(default_factory=list)

    @property
    def target(self) -> Point:
        return TARGETS[len(self.touches)]

    def take(self, source: str, raw: Point) -> Calibration | None:
        self.source = self.source or source
        if source != self.source:
            return None
        if len(self.touches) < 2:
            self.touches.append(raw)
            return None
        calibration = Calibration.through(*self.touches)
        if math.dist(calibration.apply(raw), self.target) > TOLERANCE:
            raise InputError("the third touch missed its target")
        return calibration


class Calibrations:
    """The calibration of each device, kept in calibration.json. A file that cannot be read is never overwritten."""

    def __init__(self, data: Path) -> None:
        self._path = data / "calibration.json"
        self.by_source: dict[str, Calibration] = {}
        self.trouble = ""
        try:
            content = read_stored(self._path, FORMAT)
            found = {name: list(map(float, numbers)) for name, numbers in content["devices"].items()}
            if not all(len(numbers) == 4 and all(map(math.isfinite, numbers)) for numbers in found.values()):
                raise ValueError("each device needs four numbers")
            self.by_source = {name: Calibration(*numbers) for name, numbers in found.items()}
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            self.trouble = f"{self._path} cannot be read ({error}); repair it, or remove it and calibrate again"

    def apply(self, source: str, raw: Point) -> Point:
        return self.by_source[source].apply(raw) if source in self.by_source else raw

    def store(self, by_source: dict[str, Calibration]) -> None:
        if self.trouble:
            raise InputError(self.trouble)
        devices = {name: astuple(calibration) for name, calibration in by_source.items()}
        save_file(self._path, json.dumps({"format": FORMAT, "devices": devices}, indent=1).encode())
        self.by_source = by_source
