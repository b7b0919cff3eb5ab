"""The expression functions that have a memory: lag, delay, average, integrate, noise and pid."""

import math
import random
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from console.language.parameters import Parameter

LONGEST_WINDOW = 86400.0


@dataclass
class _Cell:
    """The memory of one call of such a function in a formula."""

    output: float
    step: int
    past: deque[tuple[float, float]] = field(default_factory=deque)
    total: float = 0.0
    error: float | None = None
    measured: float = 0.0
    slope: float = 0.0


class Dynamics:
    """A compiled formula calls these methods on its argument `c`. `begin` says whose formula runs next.

    `index` numbers the calls in the formula. `own` is true for a call whose result is the parameter's value.
    """

    parameter: Parameter

    def __init__(self) -> None:
        self.clock: Mapping[str, float] = {}
        self.dt = 0.0
        self.step = 0
        self._present: object = None
        self._cells: dict[tuple[str, int], _Cell] = {}
        self._random = random.Random(1979)  # seeded, so that two runs of a simulation agree

    def begin(self, parameter: Parameter, present: object) -> None:
        self.parameter, self._present = parameter, present

    def forget(self, name: str, cells: tuple[int, ...]) -> None:
        """Makes these cells start again from their parameter's value."""
        for index in cells:
            self._cells.pop((name, index), None)

    def hold(self, name: str) -> None:
        """Keeps the cells as they are through a step that is skipped because an input is not good."""
        index = 0
        while cell := self._cells.get((name, index)):
            cell.step, index = self.step, index + 1

    def _cell(self, index: int, own: bool, start: float, *inputs: float) -> _Cell:
        if not all(map(math.isfinite, (start, *inputs))):
            raise ValueError("not a finite number")  # it would stay in the cell for ever
        cell = self._cells.get((self.parameter.name, index))
        # A branch that was not taken picks up from the present value: that makes auto/manual bumpless.
        if cell is None or (own and cell.step < self.step - 1):
            first = self._present if own and isinstance(self._present, float) else start
            cell = self._cells[self.parameter.name, index] = _Cell(float(first), self.step)
        cell.step = self.step
        return cell

    def _initial(self) -> float:
        return self.parameter.initial if isinstance(self.parameter.initial, float) else 0.0

    def lag(self, index: int, own: bool, x: float, seconds: float) -> float:
        cell = self._cell(index, own, x, seconds)
        cell.output += (x - cell.output) * (-math.expm1(-self.dt / seconds) if seconds > 0 else 1.0)
        return cell.output

    def integrate(self, index: int, own: bool, x: float) -> float:
        cell = self._cell(index, own, self._initial(), x)
        cell.output = self.parameter.bounded(cell.output + x * self.dt)
        return cell.output

    def delay(self, index: int, own: bool, x: float, seconds: float) -> float:
        cell, now = self._cell(index, own, x, seconds), self.clock["time"]
        if not cell.past or cell.past[-1][1] != x:
            cell.past.append((now, x))
        while cell.past and cell.past[0][0] <= now - min(seconds, LONGEST_WINDOW) + 1e-9:
            cell.output = cell.past.popleft()[1]
        return cell.output

    def average(self, index: int, own: bool, x: float, seconds: float) -> float:
        cell, now = self._cell(index, own, x, seconds), self.clock["time"]
        if self.dt:
            cell.past.append((now, x))
            cell.total += x
            while len(cell.past) > 1 and cell.past[0][0] <= now - min(seconds, LONGEST_WINDOW) + 1e-9:
                cell.total -= cell.past.popleft()[1]
            cell.output = cell.total / len(cell.past)
        return cell.output

    def noise(self, index: int, own: bool, sigma: float) -> float:
        self._cell(index, False, sigma)
        return self._random.gauss(0.0, sigma) if self.dt else 0.0

    def pid(self, index: int, own: bool, pv: float, sp: float, gain: float, ti: float = 0, td: float = 0) -> float:
        """The velocity form, which cannot wind up. The derivative acts on the measurement."""
        cell = self._cell(index, own, self._initial(), pv, sp, gain, ti, td)
        if not self.dt:
            return cell.output
        error = sp - pv
        if cell.error is None:
            cell.error, cell.measured = error, pv
        slope = cell.slope + ((pv - cell.measured) / self.dt - cell.slope) * self.dt / (self.dt + abs(td) / 8)
        change = error - cell.error + (error * self.dt / ti if ti > 0 else 0.0) - td * (slope - cell.slope)
        cell.error, cell.measured, cell.slope = error, pv, slope
        cell.output = self.parameter.bounded(cell.output + gain * change)
        return cell.output
