"""A parameter's value with its quality and time, and the comparisons that can be made with it."""

import operator
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from console.language.arrays import Array

Value = float | str | Array


class Quality(IntEnum):
    """Ordered from best to worst."""

    GOOD = 0
    STALE = 1
    BAD = 2


class Reading(NamedTuple):
    value: Value | None
    quality: Quality
    time: float  # seconds since 1970, UTC; 0 if it was never read


class RampTarget(Reading):
    """A reading whose value is the target of a ramp that is still moving."""


NO_READING = Reading(None, Quality.BAD, 0.0)


COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
    "<>": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
}


class Test(NamedTuple):
    """A comparison with a value. The tolerance widens = and <>."""

    operator: str
    value: Value
    tolerance: float = 0.0

    def holds(self, value: Value) -> bool:
        if isinstance(value, str | Array) or isinstance(self.value, str | Array):
            return (value == self.value) == (self.operator == "=")
        if self.operator in ("=", "<>"):
            return (abs(value - self.value) <= self.tolerance * (1 + 1e-9)) == (self.operator == "=")
        return COMPARISONS[self.operator](value, self.value)
