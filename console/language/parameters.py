"""Parameters, their values and the quality of those values."""

import math
import operator
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import Any, NamedTuple

from console.language.faults import InputError, shorten, unknown
from console.language.quantities import format_number, parse_number

Value = float | str
LIMITS = ("LOLO", "LO", "HI", "HIHI")  # in rising order
ROLES = ("viewer", "trainee", "operator", "engineer")  # each may do all that those before it may
MOST_TEXT_LENGTH = 200
READ_BACK_TIMEOUT = 30.0
FAST = 4  # times the rate that was given
SHORTEST_PULSE, LONGEST_PULSE = 0.01, 86400.0
_BOUNDS = frozenset(("min", "max", "lolo", "lo", "hi", "hihi"))
TRAITS = _BOUNDS | {"type", "states", "units", "decimals", "priority"}
_TRUTH = {"false": 0.0, "true": 1.0}


class Quality(IntEnum):
    """Ordered from best to worst."""

    GOOD = 0
    STALE = 1
    BAD = 2


class Reading(NamedTuple):
    value: Value | None
    quality: Quality
    time: float  # seconds since 1970, UTC; 0 if it was never read


class Aimed(Reading):
    """In place of a value that is still moving: the value that it is moving to."""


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
        if isinstance(value, str) or isinstance(self.value, str):
            return (value == self.value) == (self.operator == "=")
        if self.operator in ("=", "<>"):
            return (abs(value - self.value) <= self.tolerance * (1 + 1e-9)) == (self.operator == "=")
        return COMPARISONS[self.operator](value, self.value)


class Type(Enum):
    REAL = "real"
    INT = "int"
    BOOL = "bool"
    ENUM = "enum"
    TEXT = "text"


@dataclass(frozen=True, slots=True)
class Parameter:
    """One row of the parameter list. Numbers and states are floats; durations are seconds."""

    name: str
    link: str
    address: str = ""
    type: Type = Type.REAL
    states: tuple[str, ...] = ()
    units: str = ""
    decimals: int = 2
    description: str = ""
    min: float | None = None
    max: float | None = None
    writable: bool = False
    initial: Value | None = None
    scale: float = 1.0
    offset: float = 0.0
    period: float | None = None
    deadband: float = 0.0
    slew: float | None = None
    readback: str = ""
    tolerance: float | None = None
    timeout: float | None = None
    lolo: float | None = None
    lo: float | None = None
    hi: float | None = None
    hihi: float | None = None
    alarm_on: float | None = None
    priority: int = 3
    alarm_deadband: float = 0.0
    alarm_delay: float = 0.0
    parent: str = ""
    advice: str = ""
    event: bool = False
    simulate: str = ""
    line: int = 0
    write: str = ""
    pattern: str = ""
    max_age: float | None = None
    role: str = "operator"  # that a change needs, in a plant with users
    open_traits: frozenset[str] = frozenset()  # the columns that the list leaves to the device
    grain: float = 0.0  # the least step that it can hold, where it holds only whole ones

    @property
    def resolution(self) -> float:
        """One raw unit, where the list shows what that is, and otherwise the last digit shown."""
        return self.grain or (abs(self.scale) if abs(self.scale) < 1 else 10.0**-self.decimals)

    def adopt(self, traits: Mapping[str, object]) -> bool:
        """Takes the device's word for what the list left open. Returns whether that changed anything.

        This is the one way in which a parameter changes. It is done in place, since commands and runs hold on to it.
        """
        taken: dict[str, object] = {}
        for key in self.open_traits & traits.keys() - {"priority"}:
            value = traits[key]
            if key == "states" and isinstance(value, str) and "|" in value:
                taken.update(
                    states=tuple(value.split("|")), type=Type.ENUM if "type" in self.open_traits else self.type
                )
            elif (key, value) == ("type", "text") or (key == "units" and isinstance(value, str)):
                taken[key] = Type.TEXT if key == "type" else value
            elif key not in ("states", "type", "units") and isinstance(value, int | float) and math.isfinite(value):
                taken[key] = min(max(int(value), 0), 12) if key == "decimals" else float(value)
        taken.update(dict.fromkeys(self.open_traits & _BOUNDS - traits.keys()))
        changed = {key: value for key, value in taken.items() if getattr(self, key) != value}
        for key, value in changed.items():
            object.__setattr__(self, key, value)
        return bool(changed)

    @property
    def traits(self) -> dict[str, Value]:
        """What `adopt` has taken, in the form that it takes."""
        spelled = {"states": "|".join(self.states), "type": self.type.value, "decimals": float(self.decimals)}
        found = {key: spelled.get(key, getattr(self, key)) for key in sorted(self.open_traits - {"priority"})}
        return {key: value for key, value in found.items() if value is not None}

    @property
    def numeric(self) -> bool:
        return self.type in (Type.REAL, Type.INT)

    @property
    def has_limits(self) -> bool:
        return any(limit is not None for limit in (self.lolo, self.lo, self.hi, self.hihi, self.alarm_on))

    @property
    def starting_value(self) -> Value:
        if self.initial is not None:
            return self.initial
        return "" if self.type is Type.TEXT else self.bounded(0.0)

    @property
    def range_text(self) -> str:
        """What the parameter takes, such as "0 to 10 L/s"; empty if it takes any number."""
        if self.states:
            return " or ".join(filter(None, (", ".join(self.states[:-1]), self.states[-1])))
        low, high = (None if limit is None else format_number(limit) for limit in (self.min, self.max))
        if low is None and high is None:
            return ""
        span = f"at most {high}" if low is None else f"at least {low}" if high is None else f"{low} to {high}"
        return f"{span} {self.units}".strip()

    def bounded(self, number: float) -> float:
        if self.min is not None and number < self.min:
            return self.min
        return self.max if self.max is not None and number > self.max else number

    def state_number(self, word: str) -> float | None:
        folded = word.casefold()
        found = next((float(n) for n, state in enumerate(self.states) if state.casefold() == folded), None)
        return _TRUTH.get(folded) if found is None and self.type is Type.BOOL else found

    def parse(self, text: str) -> Value:
        """Reads a value for this parameter. A state's name wins over a state's number."""
        if self.type is Type.TEXT:
            return text
        if not self.states:
            return parse_number(text)
        state = self.state_number(text)
        if state is not None:
            return state
        if text.isascii() and text.isdigit() and len(text) < 9 and int(text) < len(self.states):
            return float(text)
        raise InputError(f"{self.name} takes {self.range_text}, not {shorten(text)}")

    def check_writable(self) -> None:
        if not self.writable:
            raise InputError(f"{self.name} is read-only")

    def check_rate(self, rate: float) -> None:
        if not self.numeric:
            raise InputError(f"{self.name} is not a number, so it cannot be ramped")
        if rate <= 0:
            raise InputError("a rate is above zero, whichever way the ramp goes")
        if self.slew and rate > FAST * self.slew * (1 + 1e-9):
            raise InputError(
                f"{self.name} ramps by at most {self.with_units(format_number(FAST * self.slew))} a second"
            )

    def check_pulse(self, seconds: float, value: Value) -> None:
        if self.type is Type.TEXT or self.slew:
            raise InputError(f"{self.name} {'has a slew rate' if self.slew else 'is text'}, so it cannot be pulsed")
        if not SHORTEST_PULSE <= seconds <= LONGEST_PULSE:
            raise InputError("a pulse lasts from 10ms to 1d")
        if self.bounded(0.0):
            raise InputError(f"a pulse ends at 0, and {self.name} takes {self.range_text}")
        self.check(value)

    def check(self, value: Value) -> None:
        """Refuses a value that this parameter cannot take."""
        if self.type is Type.TEXT:
            if not isinstance(value, str) or len(value) > MOST_TEXT_LENGTH or has_controls(value):
                raise InputError(f"{self.name} takes one line of text, at most {MOST_TEXT_LENGTH} characters")
        elif isinstance(value, str) or not math.isfinite(value):
            raise InputError(f"{self.name} takes {self.range_text or 'a number'}")
        elif self.bounded(value) != value or (self.states and not (value % 1 == 0 and 0 <= value < len(self.states))):
            raise InputError(f"{self.name} takes {self.range_text}")
        elif self.type is Type.INT and value % 1:
            raise InputError(f"{self.name} takes whole numbers")

    def coerce(self, raw: object) -> Value | None:
        """What a link or a formula gave, as a value of this parameter's type; None if it is not one."""
        if self.type is Type.TEXT:
            return (format_number(raw) if isinstance(raw, float) else str(raw))[:MOST_TEXT_LENGTH]
        if isinstance(raw, str):
            return self.state_number(raw)
        if not isinstance(raw, int | float) or not math.isfinite(raw):
            return None
        if self.type is Type.REAL:
            return float(raw)
        if self.type is Type.BOOL:
            return 1.0 if raw else 0.0
        whole = float(round(raw))
        return whole if self.type is Type.INT or 0 <= whole < len(self.states) else None

    def format(self, value: Value | None) -> str:
        if value is None or isinstance(value, str):
            return "?" if value is None else value
        if self.states and value % 1 == 0 and 0 <= value < len(self.states):
            return self.states[int(value)]
        return f"{value:z.{self.decimals}f}" if -1e15 < value < 1e15 else f"{value:.6g}"

    def spell(self, value: Value) -> str:
        """The value in full, as a command would give it."""
        return self.format(value) if self.states or isinstance(value, str) else format_number(value)

    def with_units(self, text: str) -> str:
        return f"{text} {self.units}" if self.units and not self.states else text

    def describe(self, reading: Reading) -> str:
        """Such as "40.0 %" or "40.0 % (STALE)"."""
        text = self.format(reading.value)
        text = text if reading.value is None else self.with_units(text)
        return f"{text} ({reading.quality.name})" if reading.quality else text

    def completion(self, readback: "Parameter", target: Value) -> tuple[Test, float]:
        """What the read-back must meet after a change, and in what time. By default it must round to the target."""
        tolerance = 0.5 * 10.0**-readback.decimals if self.tolerance is None else self.tolerance
        return Test("=", target, tolerance), self.timeout or READ_BACK_TIMEOUT

    def limit_crossed(self, value: Value | None) -> str:
        """The listed limit that the value is beyond: LOLO, LO, HI, HIHI, STATE, or nothing."""
        if value is None or isinstance(value, str):
            return ""
        if self.hihi is not None and value >= self.hihi:
            return "HIHI"
        if self.lolo is not None and value <= self.lolo:
            return "LOLO"
        if self.hi is not None and value >= self.hi:
            return "HI"
        if self.lo is not None and value <= self.lo:
            return "LO"
        return "STATE" if value == self.alarm_on else ""


def tidy(number: float) -> float:
    """Drops the dust of binary arithmetic, so that 0.1 + 0.2 is 0.3 and stays within a limit of 0.3."""
    return float(f"{number:.15g}")


def has_controls(text: str) -> bool:
    return any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text)


class Parameters:
    """The parameter list, looked up without regard to case."""

    def __init__(self, parameters: Iterable[Parameter] = ()) -> None:
        self.by_name = {parameter.name: parameter for parameter in parameters}
        self._folded = {name.casefold(): parameter for name, parameter in self.by_name.items()}

    def get(self, name: str) -> Parameter | None:
        return self.by_name.get(name) or self._folded.get(unicodedata.normalize("NFC", name).casefold())

    def __getitem__(self, name: str) -> Parameter:
        parameter = self.get(name)
        if parameter is None:
            raise unknown("parameter", name, self.by_name)
        return parameter

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.by_name.values())

    def __len__(self) -> int:
        return len(self.by_name)
