"""Compiles an expression tree into a function, once.

A user's text never becomes Python source. The generated source holds only fixed operators, the functions below,
and numbers and strings that pass through repr(). Arithmetic is forced to floats, so no result can grow without bound.
"""

import math
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from console.language import arrays
from console.language.expression_parser import Form, Node, parse_expression
from console.language.faults import InputError, suggestion
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type
from console.language.quantities import format_number
from console.language.whole_numbers import Whole, exact, read_digits

# A valid expression can still raise these for some values, as in a division by zero.
EVALUATION_ERRORS = (ArithmeticError, ValueError, TypeError)
CLOCK_NAMES = ("time", "hour", "weekday")
_CONSTANTS = {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0}


def _clock(seconds: float) -> str:
    if not math.isfinite(seconds):
        return "--:--:--"
    minutes, rest = divmod(int(abs(seconds) + 1e-6), 60)
    return f"{'−' if seconds <= -1 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{rest:02d}"


def _whole(function: Callable[[float], int]) -> Callable[[float], float]:
    return lambda x: float(function(x)) if math.isfinite(x) and not isinstance(x, Whole) else x


def _float(x: float) -> float:
    return x if isinstance(x, float) else float(x)


_ONE_ARGUMENT = "sin cos tan asin acos atan sinh cosh tanh sqrt exp log10 log2 degrees radians"
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {  # each with its fewest and most arguments
    **{name: (getattr(math, name), 1, 1) for name in _ONE_ARGUMENT.split()},
    "abs": (lambda x: abs(x) if isinstance(x, Whole) else math.fabs(x), 1, 1),
    "atan2": (math.atan2, 2, 2),
    "hypot": (math.hypot, 2, 2),
    "pow": (math.pow, 2, 2),
    "log": (math.log, 1, 2),
    "ln": (math.log, 1, 1),
    "min": (min, 2, 64),
    "max": (max, 2, 64),
    "floor": (_whole(math.floor), 1, 1),
    "ceil": (_whole(math.ceil), 1, 1),
    "int": (_whole(math.trunc), 1, 1),
    "round": (lambda x, digits=0: round(_float(x), int(min(max(digits, -20), 20))), 1, 2),
    "sign": (lambda x: float((x > 0) - (x < 0)), 1, 1),
    "clamp": (lambda x, low, high: min(max(x, low), high), 3, 3),
    "bit": (lambda x, n: float(int(x) >> int(n) & 1) if math.isfinite(x) else x, 2, 2),
    "known": (lambda x: x == x and x != "", 1, 1),
    "clock": (_clock, 1, 1),
}
# Each takes an array first. So do min and max, when they are given one argument.
ARRAY_FUNCTIONS: dict[str, tuple[Callable[..., float], int]] = {
    "at": (arrays.at, 2),
    "count": (arrays.count, 1),
    "sum": (arrays.total, 1),
    "mean": (arrays.mean, 1),
    "min": (arrays.lowest, 1),
    "max": (arrays.highest, 1),
}


def show(value: object, spec: str = "") -> str:
    """A value as text on a display. NaN stands for a value that is not known."""
    if not isinstance(value, int | float):
        return value if isinstance(value, str) else ""
    if value != value:
        return "—"
    if spec[-1:] in ("d", "x", "X", "b", "o"):
        return format(round(value), spec)
    text = format(value, spec) if spec else format_number(round(value, 9))
    return "−" + text[1:] if text[0] == "-" else text


_GLOBALS = {
    "__builtins__": {},
    "show": show,
    "Whole": Whole,
    **{f"f_{name}": entry[0] for name, entry in FUNCTIONS.items()},
    **{f"a_{name}": entry[0] for name, entry in ARRAY_FUNCTIONS.items()},
}


def _number_source(number: float) -> str:
    return f"Whole({number!r})" if isinstance(number, Whole) else repr(number)


def clock_values(elapsed: float, now: float) -> dict[str, float]:
    local = time.localtime(now)
    hour = local.tm_hour + local.tm_min / 60 + (local.tm_sec + now % 1) / 3600
    return {"time": elapsed, "hour": hour, "weekday": local.tm_wday + 1.0}


class Compiler:
    """Turns trees into source over the values `v` and a context `c`. Subclasses say what names mean."""

    # The first term of each sum and product. A subclass puts whole numbers here to keep every digit.
    starts = ("0.0", "1.0")

    def __init__(self) -> None:
        self.reads: set[str] = set()

    def name(self, text: str) -> str:
        raise NotImplementedError

    def constant(self, text: str) -> str:
        """The source for a constant such as pi, or for a number in hex. It is "" for any other text."""
        if re.fullmatch("0[xX][0-9a-fA-F]{1,16}", text):
            return _number_source(exact(int(text, 16)))
        return repr(_CONSTANTS[text.casefold()]) if text.casefold() in _CONSTANTS else ""

    def string(self, text: str) -> str:
        return repr(text)

    def array(self, function: str, node: Node) -> str:
        """The source of a function's argument that must be an array."""
        return self.source(node)

    def truth(self, node: Node) -> str:
        """The source of a part that stands as a condition."""
        return self.source(node)

    def call(self, node: Node) -> str:
        if node.text in ARRAY_FUNCTIONS and (node.text not in FUNCTIONS or len(node.parts) == 1):
            count = ARRAY_FUNCTIONS[node.text][1]
            check_count(node.text, len(node.parts), count, count)
            arguments = (self.array(node.text, node.parts[0]), *map(self.source, node.parts[1:]))
            return f"a_{node.text}({', '.join(arguments)})"
        if node.text not in FUNCTIONS:
            raise InputError(f"no function {node.text}{suggestion(node.text, {**FUNCTIONS, **ARRAY_FUNCTIONS})}")
        check_count(node.text, len(node.parts), *FUNCTIONS[node.text][1:])
        return f"f_{node.text}({', '.join(map(self.source, node.parts))})"

    def compared(self, node: Node) -> list[str]:
        return [self.source(part) for part in node.parts]

    def source(self, node: Node) -> str:
        match node.form:
            case Form.NUMBER:
                return _number_source(read_digits(node.text))
            case Form.STRING:
                return self.string(node.text)
            case Form.NAME:
                return self.name(node.text)
            case Form.CALL:
                return self.call(node)
            case Form.COMPARE:
                parts = self.compared(node)
            case Form.NOT | Form.AND | Form.OR:
                parts = [self.truth(part) for part in node.parts]
            case Form.CHOICE:
                parts = [self.truth(node.parts[0]), *map(self.source, node.parts[1:])]
            case _:
                parts = [self.source(part) for part in node.parts]
        match node.form:
            case Form.NEGATE:
                return f"(-{parts[0]})"
            case Form.NOT:
                return f"(not {parts[0]})"
            case Form.POWER:
                return f"f_pow({parts[0]}, {parts[1]})"
            case Form.CHOICE:
                return f"({parts[1]} if {parts[0]} else {parts[2]})"
        as_float = {Form.SUM: f"{self.starts[0]} + ", Form.PRODUCT: f"{self.starts[1]} * "}.get(node.form, "")
        rest = "".join(f" {sign} {part}" for sign, part in zip(node.signs, parts[1:], strict=True))
        return f"({as_float}{parts[0]}{rest})"


def check_count(name: str, count: int, fewest: int, most: int) -> None:
    if not fewest <= count <= most:
        wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
        raise InputError(f"{name} takes {wanted} argument{'s' if most > 1 else ''}, not {count}")


@lru_cache(maxsize=4096)
def function_of(source: str) -> Callable[..., Any]:
    """The function for source that a Compiler made."""
    try:
        function: Callable[..., Any] = eval(f"lambda v, c=None: {source}", _GLOBALS)
    except (RecursionError, MemoryError, SyntaxError):
        raise InputError("the expression is too long; split it") from None
    return function


class PlantCompiler(Compiler):
    """Names are parameters or the clock. A parameter can be compared with the name of one of its states."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__()
        self.parameters = parameters
        self.timed = False

    def name(self, text: str) -> str:
        if self.parameters.get(text) is None:
            if text.casefold() in CLOCK_NAMES:
                self.timed = True
                return f"c.clock[{text.casefold()!r}]"
            if constant := self.constant(text):
                return constant
        if (parameter := self.parameters[text]).type is Type.ARRAY:
            raise InputError(f"{parameter.name} is an array; use at, count, sum, mean, min or max on it")
        return self._value(parameter)

    def _value(self, parameter: Parameter) -> str:
        self.reads.add(parameter.name)
        return f"v[{parameter.name!r}]"

    def array(self, function: str, node: Node) -> str:
        parameter = self.parameters[node.text] if node.form is Form.NAME else None
        if parameter is None or parameter.type is not Type.ARRAY:
            numbers = "2 to 64 arguments, or " * (function in FUNCTIONS)
            raise InputError(f"{function} takes {numbers}a parameter of the type array")
        return self._value(parameter)

    def truth(self, node: Node) -> str:
        """A parameter with states is false in its `off` state, whatever code that state has."""
        parameter = self.parameters.get(node.text) if node.form is Form.NAME else None
        if parameter and parameter.off:
            return f"({self._value(parameter)} != {_number_source(parameter.off)})"
        return self.source(node)

    def compared(self, node: Node) -> list[str]:
        named = (self.parameters.get(part.text) for part in node.parts if part.form is Form.NAME)
        subject = next((parameter for parameter in named if parameter and parameter.states), None)
        return [self._state(subject, part) or self.source(part) for part in node.parts]

    def _state(self, subject: Parameter | None, node: Node) -> str:
        if subject is None or node.form not in (Form.NAME, Form.STRING):
            return ""
        if node.form is Form.NAME and (other := self.parameters.get(node.text)):
            if other is subject or subject.state_number(node.text) is None:
                return ""
        state = subject.parse(node.text)
        assert isinstance(state, float)
        return _number_source(state)


@dataclass(frozen=True)
class Clock:
    """The context `c` in which a condition is evaluated."""

    clock: Mapping[str, float]


@dataclass(frozen=True)
class Condition:
    """An expression over the plant's values, such as a target's `enabled`."""

    text: str
    reads: frozenset[str]
    timed: bool
    function: Callable[..., Any]

    @classmethod
    def compile(cls, text: str, parameters: Parameters) -> "Condition":
        compiler = PlantCompiler(parameters)
        function = function_of(compiler.truth(parse_expression(text)))
        return cls(text, frozenset(compiler.reads), compiler.timed, function)

    def holds(self, values: Mapping[str, object], clock: Mapping[str, float]) -> bool:
        try:
            result = self.function(values, Clock(clock))
            return bool(result) and result == result
        except EVALUATION_ERRORS:
            return False
