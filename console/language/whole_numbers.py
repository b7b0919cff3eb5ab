"""Whole numbers with more digits than a float holds, such as a 64-bit counter.

Every number in the product is a float. One of 16 digits or more is a `Whole`: still a float to a model, a link or a
plot, but it also knows its digits, and keeps them when it is compared, added, multiplied or printed.
"""

import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

LEAST_WHOLE = 10**15  # two plain floats below this add up exactly, and 15 digits print them in full
_LIMIT = 2**128  # past this the digits are given up, so that no result can grow without bound


class Whole(float):
    __slots__ = ("digits",)
    digits: int

    def __new__(cls, digits: int) -> "Whole":
        whole = super().__new__(cls, digits)
        whole.digits = digits
        return whole

    def __reduce__(self) -> tuple[type["Whole"], tuple[int]]:
        return Whole, (self.digits,)

    def __repr__(self) -> str:
        return str(self.digits)

    def __format__(self, spec: str) -> str:
        return format(Decimal(self.digits), spec) if spec[-1:] in ("", "f") else super().__format__(spec)

    def __hash__(self) -> int:
        return hash(self.digits)

    def __int__(self) -> int:
        return self.digits

    __trunc__ = __floor__ = __ceil__ = __int__

    def __round__(self, places: Any = None) -> Any:
        return self.digits if places is None else Whole(round(self.digits, places))

    def __neg__(self) -> "Whole":
        return Whole(-self.digits)

    def __abs__(self) -> "Whole":
        return Whole(abs(self.digits))


def _comparison(compare: Callable[[Any, Any], bool]) -> Callable[[Whole, object], Any]:
    return lambda whole, other: compare(whole.digits, other.digits if isinstance(other, Whole) else other)


def _arithmetic(work: Callable[[Any, Any], Any], *, reflected: bool) -> Callable[[Whole, object], Any]:
    def method(whole: Whole, other: object) -> Any:
        if not isinstance(other, int | float):
            return NotImplemented
        pair = whole.digits, int(other) if isinstance(other, int) or other.is_integer() else other
        result = work(*reversed(pair) if reflected else pair)
        return Whole(result) if isinstance(result, int) and abs(result) < _LIMIT else float(result)

    return method


def _divide(top: float, bottom: float) -> float:
    """A quotient that is too long for a float to hold its fraction keeps its whole digits."""
    quotient = top / bottom
    return top // bottom if isinstance(top + bottom, int) and abs(quotient) >= 2**53 else quotient


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    setattr(Whole, f"__{_name}__", _comparison(getattr(operator, _name)))
for _name in ("add", "sub", "mul", "mod", "truediv"):
    _work = _divide if _name == "truediv" else getattr(operator, _name)
    setattr(Whole, f"__{_name}__", _arithmetic(_work, reflected=False))
    setattr(Whole, f"__r{_name}__", _arithmetic(_work, reflected=True))


def exact(number: float) -> float:
    """Converts to a float that keeps every digit of an int or a Whole. Raises OverflowError past a float's range."""
    if isinstance(number, int | Whole) and LEAST_WHOLE <= abs(number) < _LIMIT:
        return Whole(int(number))
    return float(number)


def read_digits(text: str) -> float:
    """The number that `float` reads in the text, with every digit if it is a whole one."""
    return exact(int(text)) if 15 < len(text) < 40 and text.lstrip("+-").isdigit() else float(text)


def for_json(value: Any) -> Any:
    """Turns a Whole into an int, since `json` would write it as a float and lose digits."""
    return value.digits if isinstance(value, Whole) else value
