"""The value of an array parameter: a list of numbers that cannot be changed."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from console.language.faults import InputError
from console.language.quantities import parse_number, spell_number

MOST_NUMBERS = 1_000_000


class Array(Sequence[float]):
    """A read-only list of floats. NaN stands for a number that the device did not have."""

    __slots__ = ("numbers",)
    __hash__ = object.__hash__  # hashing every number would be too slow

    def __init__(self, numbers: Any = ()) -> None:
        """Raises ValueError, with the cause, for anything but a flat list of numbers."""
        try:
            given = np.asarray(numbers.numbers if isinstance(numbers, Array) else numbers)
            if given.ndim != 1 or given.dtype.kind not in "biufO":
                raise TypeError
            self.numbers: NDArray[np.float64] = given.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            raise ValueError("it is not a list of numbers") from None
        if len(given) > MOST_NUMBERS:
            raise ValueError(f"it has {len(given)} numbers, and the limit is {MOST_NUMBERS}")
        self.numbers[np.isinf(self.numbers)] = math.nan
        self.numbers.flags.writeable = False

    @classmethod
    def parse(cls, text: str) -> "Array":
        """Reads what `spelled` gives. The brackets may be left out, and `|`, `;` or spaces may part the numbers."""
        words = re.findall(r"[^\s,;|]+", text.strip().removeprefix("[").removesuffix("]"))
        try:
            return cls([math.nan if word == "null" else parse_number(word) for word in words])
        except ValueError as error:
            raise InputError(str(error)) from None

    @property
    def spelled(self) -> str:
        """Every number in full, as a JSON list."""
        return f"[{','.join('null' if number != number else spell_number(number) for number in self)}]"

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[float]:
        yield from self.numbers.tolist()

    def __getitem__(self, index: Any) -> Any:
        return self.numbers[index].tolist()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.numbers.astype(dtype or np.float64, copy=bool(copy))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Array):
            return False
        return other is self or np.array_equal(self.numbers.view(np.int64), other.numbers.view(np.int64))

    def __repr__(self) -> str:
        return f"Array of {len(self)}"


# The functions of expressions. Each raises ValueError where it has no result, so that nothing is decided on a NaN.


def _numbers(array: object) -> NDArray[np.float64]:
    if not isinstance(array, Array):
        raise ValueError("it is not an array")
    return array.numbers


def _known(number: Any) -> float:
    if not math.isfinite(number):
        raise ValueError("the array has no such number")
    return float(number)


def at(array: object, index: float) -> float:
    """The number at this index, counted from zero."""
    numbers = _numbers(array)
    return _known(numbers[int(index)] if 0 <= index < len(numbers) and index % 1 == 0 else math.nan)


def count(array: object) -> float:
    return float(len(_numbers(array)))


def total(array: object) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        return _known(_numbers(array).sum())


def mean(array: object) -> float:
    return total(array) / count(array)


def lowest(array: object) -> float:
    return _known(_numbers(array).min())


def highest(array: object) -> float:
    return _known(_numbers(array).max())
