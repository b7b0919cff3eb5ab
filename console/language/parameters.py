"""One parameter of the list: what it holds, and how its values are read, checked and shown."""

import math
import re
import sys
import unicodedata
from collections.abc import Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum

from console.language.arrays import Array
from console.language.device_text import printable_text
from console.language.faults import InputError, shorten
from console.language.invalid_readings import Rule, matching_rule
from console.language.notation import Notation, figures, last_digit
from console.language.quantities import format_number, parse_number, parse_whole_number, spell_number
from console.language.readings import Quality, Reading, Test, Value
from console.language.whole_numbers import Whole, exact

LIMITS = ("LOLO", "LO", "HI", "HIHI")  # in rising order
ROLES = ("viewer", "trainee", "operator", "engineer")  # each may do all that those before it may
MOST_TEXT_LENGTH = 200
READ_BACK_TIMEOUT = 30.0
FAST = 4  # RATE FAST multiplies the rate of a ramp by this
SHORTEST_PULSE, LONGEST_PULSE = 0.01, 86400.0
_BOUNDS = frozenset(("min", "max", "lolo", "lo", "hi", "hihi"))
TRAITS = _BOUNDS | {"type", "states", "units", "decimals", "priority"}
_TRUTH = {"false": 0, "true": 1}
CODE = re.compile(r"-?[0-9]{1,20}|0[xX][0-9a-fA-F]{1,16}|0[bB][01]{1,64}")
SENT = "SENT"  # marks the value of a parameter that cannot be read
FIRST_NUMBERS = 8  # how many numbers of an array are shown


class Type(Enum):
    REAL = "real"
    INT = "int"
    BOOL = "bool"
    ENUM = "enum"
    TEXT = "text"
    ARRAY = "array"


@dataclass(frozen=True, slots=True)
class Parameter:
    """One row of the parameter list. A number is a float, and so is a state: its code. Durations are seconds."""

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
    role: str = "operator"  # the role that a change needs, in a plant with users
    device_columns: frozenset[str] = frozenset()  # the columns that the list leaves to the device
    grain: float = 0.0  # the smallest step of the value if it moves only in whole steps, else 0
    raw_is_whole: bool = False  # its device holds it as a whole number, before scale and offset
    codes: tuple[tuple[float, ...], ...] = ()  # the codes of each state, if listed; the first is the state's value
    off_place: int = 0  # the index of the state that counts as off
    invalid: tuple[Rule, ...] = ()
    notation: Notation = Notation.FIXED
    readable: bool = True  # if False, the value is what was last sent, or is calculated from such a value
    was: tuple[str, ...] = ()  # the parameter's former names

    @property
    def resolution(self) -> float:
        """The smallest meaningful change: one raw unit if the list shows what that is, else the last digit shown."""
        return self.grain or (abs(self.scale) if abs(self.scale) < 1 else self.last_digit_step)

    @property
    def last_digit_step(self) -> float:
        """What the last digit shown is worth. Where that depends on the value, it is taken at the end of the range."""
        return self.last_digit(max(abs(self.min or 0), abs(self.max or 0)) or 1.0)

    @property
    def write_address(self) -> str:
        """Where a change is sent."""
        return self.write or self.address

    @property
    def addresses(self) -> tuple[str, ...]:
        """The addresses that the link needs, for reading and for writing. A missing address is ""."""
        wanted = [self.address] * self.readable + [self.write_address] * (self.writable or bool(self.write))
        return tuple(dict.fromkeys(wanted))

    def last_digit(self, number: float) -> float:
        """What the last digit is worth, when this number is shown."""
        return last_digit(number, self.notation, self.decimals, self.units)

    def mark_unreadable(self) -> None:
        """Marks a calc parameter that is worked out from a write-only one, while the plant is loaded."""
        object.__setattr__(self, "readable", False)

    def adopt(self, traits: Mapping[str, object]) -> bool:
        """Fills the columns that the list left open with what the device reports. Returns whether any changed.

        This is the one way in which a loaded parameter changes. It is done in place, since commands and runs hold it.
        """
        taken: dict[str, object] = {}
        for key in self.device_columns & traits.keys() - {"priority"}:
            value = traits[key]
            if key == "states" and isinstance(value, str) and "|" in value:
                taken.update(
                    states=tuple(value.split("|")), type=Type.ENUM if "type" in self.device_columns else self.type
                )
            elif (key, value) == ("type", "text") or (key == "units" and isinstance(value, str)):
                taken[key] = Type.TEXT if key == "type" else value
            elif key not in ("states", "type", "units") and isinstance(value, int | float) and math.isfinite(value):
                taken[key] = min(max(int(value), 0), 12) if key == "decimals" else float(value)
        taken.update(dict.fromkeys(self.device_columns & _BOUNDS - traits.keys()))
        changed = {key: value for key, value in taken.items() if getattr(self, key) != value}
        for key, value in changed.items():
            object.__setattr__(self, key, value)
        return bool(changed)

    @property
    def traits(self) -> dict[str, Value]:
        """The present values of the open columns, in the form that `adopt` takes."""
        spelled = {"states": "|".join(self.states), "type": self.type.value, "decimals": float(self.decimals)}
        found = {key: spelled.get(key, getattr(self, key)) for key in sorted(self.device_columns - {"priority"})}
        return {key: value for key, value in found.items() if value is not None}

    @property
    def numeric(self) -> bool:
        return self.type in (Type.REAL, Type.INT)

    @property
    def scalar(self) -> bool:
        """Whether the value is one number or one state, so that it can be turned, trended and added up."""
        return self.type not in (Type.TEXT, Type.ARRAY)

    @property
    def kind(self) -> str:
        """The kind of value in words, for a message."""
        return {Type.TEXT: "text", Type.ARRAY: "an array"}.get(self.type, "a state" if self.states else "a number")

    @property
    def has_limits(self) -> bool:
        return any(limit is not None for limit in (self.lolo, self.lo, self.hi, self.hihi, self.alarm_on))

    @property
    def starting_value(self) -> Value:
        if self.initial is not None:
            return self.initial
        if not self.scalar:
            return "" if self.type is Type.TEXT else Array()
        return self.off if self.states else self.bounded(0.0)

    @property
    def off(self) -> float:
        """The value at which a pulse ends, and which is false in a condition: zero, or the state that is off."""
        return self.at_level(0)

    @property
    def on(self) -> float:
        """What a pulse writes, unless it is given a value."""
        return self.at_level(1)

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

    def state_at(self, place: int) -> float:
        """The value of the state that stands at this place in the list, counted from zero."""
        return self.codes[place][0] if self.codes else float(place)

    def place_of(self, code: float) -> int | None:
        if self.codes:
            return next((place for place, codes in enumerate(self.codes) if code in codes), None)
        return int(code) if code % 1 == 0 and 0 <= code < len(self.states) else None

    def level(self, number: float) -> float:
        """Where a value lies on a scale or a trend. Whatever their codes, the off state is 0 and the rest follow."""
        if not self.codes:
            return number
        if (place := self.place_of(number)) is None:
            return math.nan
        return 0.0 if place == self.off_place else float(place + (place < self.off_place))

    def at_level(self, level: float) -> float:
        if not self.codes or level not in range(len(self.codes)):
            return level if isinstance(level, float) else float(level)
        return self.state_at(int(level) - (level <= self.off_place) if level else self.off_place)

    @property
    def bit_values(self) -> tuple[float, float]:
        """The values for false and for true, in a device that holds one bit. Two states need not have those codes."""
        fitting = {self.place_of(0.0), self.place_of(1.0)} == {0, 1}
        return (self.off, self.on) if len(self.codes) == 2 and not fitting else (0.0, 1.0)

    def state_number(self, word: str) -> float | None:
        folded, names = word.casefold(), [state.casefold() for state in self.states]
        if self.codes and folded not in names:
            folded = folded.partition("=")[2].strip() or folded  # a state can be spelled as the list has it: 2=LOW
        if folded in names:
            return self.state_at(names.index(folded))
        return self.at_level(_TRUTH[folded]) if self.type is Type.BOOL and folded in _TRUTH else None

    def parse(self, text: str) -> Value:
        """Reads a value for this parameter. A state's name wins over a state's number."""
        if self.type is Type.TEXT:
            return text
        if self.type is Type.ARRAY:
            self.check_comparable()
        if not self.states:
            return parse_whole_number(text) if self.type is Type.INT else parse_number(text)
        if (state := self.state_number(text)) is not None:
            return state
        if CODE.fullmatch(text) and (place := self.place_of(parse_number(text))) is not None:
            return self.state_at(place)
        raise InputError(f"{self.name} takes {self.range_text}, not {shorten(text)}")

    def check_writable(self) -> None:
        if not self.writable:
            raise InputError(f"{self.name} is read-only")

    def check_comparable(self) -> None:
        """Refuses a parameter that cannot be waited for: a write-only one, or an array."""
        if not self.readable:
            raise InputError(f"{self.name} is never read from the device, so it cannot be waited for or expected")
        if self.type is Type.ARRAY:
            raise InputError(f"{self.name} is an array; a calc parameter can take one number from it, as with max")

    def check_rate(self, rate: float) -> None:
        if not self.numeric:
            raise InputError(f"{self.name} is not a number, so it cannot be ramped")
        if rate <= 0:
            raise InputError("a rate must be above zero, even for a ramp that goes down")
        if self.slew and rate > FAST * self.slew * (1 + 1e-9):
            fastest = self.with_units(format_number(FAST * self.slew))
            raise InputError(f"{self.name} ramps by at most {fastest} a second")

    def check_pulse(self, seconds: float, value: Value) -> None:
        if self.type is Type.TEXT or self.slew:
            raise InputError(f"{self.name} {'has a slew rate' if self.slew else 'is text'}, so it cannot be pulsed")
        if not SHORTEST_PULSE <= seconds <= LONGEST_PULSE:
            raise InputError("a pulse lasts from 10ms to 1d")
        if self.bounded(self.off) != self.off:
            raise InputError(f"a pulse ends at 0, and {self.name} takes {self.range_text}")
        self.check(self.off)
        self.check(value)

    def check(self, value: Value) -> None:
        """Refuses a value that this parameter cannot take."""
        if self.type is Type.TEXT:
            if not isinstance(value, str) or len(value) > MOST_TEXT_LENGTH or has_controls(value):
                raise InputError(f"{self.name} takes one line of text, at most {MOST_TEXT_LENGTH} characters")
        elif isinstance(value, str | Array) or not math.isfinite(value):
            raise InputError(f"{self.name} takes {self.range_text or 'a number'}")
        elif self.bounded(value) != value or (self.states and self.coerce(value) != value):
            raise InputError(f"{self.name} takes {self.range_text}")
        elif self.type is Type.INT and value % 1:
            raise InputError(f"{self.name} takes whole numbers")
        if self.invalid and self.is_invalid(value):
            raise InputError(f"{self.name} cannot take {self.spell(value)}, which its invalid column gives as no value")

    def is_invalid(self, value: Value) -> bool:
        """Applies the `invalid` column to a value that no device has given, such as a simulated one."""
        if isinstance(value, Array):
            return False
        raw = (
            without_float_error((value - self.offset) / self.scale)
            if self.scaled and not isinstance(value, str)
            else value
        )
        return matching_rule(self.invalid, raw) is not None

    @property
    def scaled(self) -> bool:
        return (self.scale != 1 or bool(self.offset)) and (self.numeric or self.type is Type.ARRAY)

    def coerce(self, raw: object) -> Value | None:
        """Converts what a link or a formula gave to this parameter's type. Returns None if that is impossible."""
        kind = self.type
        if kind is Type.REAL and raw.__class__ is float:
            return raw if raw - raw == 0 else None
        if kind is Type.ARRAY:
            with suppress(ValueError):
                return raw if isinstance(raw, Array) else Array(raw)
        if kind is Type.ARRAY or isinstance(raw, Array):
            return None
        if kind is Type.TEXT:
            return printable_text((format_number(raw) if isinstance(raw, float) else str(raw))[:MOST_TEXT_LENGTH])
        if isinstance(raw, str):
            return self.state_number(raw)
        if not isinstance(raw, int | float) or not abs(raw) <= sys.float_info.max:
            return None
        if kind is Type.BOOL and (not self.codes or isinstance(raw, bool)):
            return self.on if raw else self.off
        if not self.states:
            rounded = raw.__class__ is float and abs(raw) >= 2**53  # its last digits are not known
            return exact(round(raw) if kind is Type.INT and not rounded else raw)
        place = self.place_of(raw if self.codes else round(raw))
        return None if place is None else self.state_at(place)

    def misfit(self, raw: object) -> str:
        """Says why `coerce` returned None for this raw value."""
        if self.type is Type.ARRAY:
            try:
                Array(raw)
            except ValueError as error:
                return str(error)
        if isinstance(raw, Sized) and not isinstance(raw, str):
            return "it is a list of values; give the parameter the type array"
        if isinstance(raw, int | float) and abs(raw) <= sys.float_info.max:
            return f"it reads {spell_number(exact(raw))}, which is none of its states"
        if isinstance(raw, str):
            fault = "none of its states" if self.states else "text"
            return f"it reads '{shorten(printable_text(raw), 30)}', which is {fault}"
        return "it is not a finite number"

    def figures(self, value: Value | None) -> tuple[str, str]:
        """The value as it is shown, and the units that stand after it."""
        if value is None or isinstance(value, str):
            return ("?", "") if value is None else (value, self.units)
        if isinstance(value, Array):
            notation = Notation.SCI if self.notation.floats else self.notation
            first = ("?" if n != n else figures(n, notation, self.decimals, "")[0] for n in value[:FIRST_NUMBERS])
            more = ", …" * (len(value) > FIRST_NUMBERS)
            count = f"{len(value)} value{'s' * (len(value) != 1)}"
            return f"{count}: {', '.join(first)}{more}" if value else count, self.units
        if self.states:
            place = self.place_of(value)
            return format_number(value) if place is None else self.states[place], ""
        return figures(value, self.notation, self.decimals, self.units)

    def format(self, value: Value | None) -> str:
        """The value without units. An SI prefix becomes a power of ten, since the listed units are shown elsewhere."""
        if self.notation is Notation.SI and isinstance(value, float):
            return figures(value, Notation.SCI, self.decimals + 2, "")[0]
        return self.figures(value)[0]

    def show(self, value: Value | None) -> str:
        """The value with its units, such as "40.0 %" or "80.0 nA"."""
        return " ".join(filter(None, self.figures(value)))

    def spell(self, value: Value) -> str:
        """The value in full, as a command would give it."""
        if self.states or isinstance(value, str | Array):
            return self.format(value)
        based = self.notation in (Notation.HEX, Notation.BIN) and value % 1 == 0 and abs(value) < 2**64
        return self.format(value) if based else spell_number(value)

    def shows_all_of(self, number: float) -> bool:
        """Whether the number is shown with no digit rounded away."""
        return not self.numeric or parse_number(self.format(number)) == number

    def with_units(self, text: str) -> str:
        return f"{text} {self.units}" if self.units and not self.states else text

    def mark(self, quality: Quality) -> str:
        """The word that goes with a value of this quality; none for a good one that was read."""
        return quality.name if quality else "" if self.readable else SENT

    def describe(self, reading: Reading) -> str:
        """The reading as text, such as "40.0 %" or "40.0 % (STALE)"."""
        if reading.value is None and self.writable and not self.readable:
            return "? (write-only; nothing sent)"
        mark = self.mark(reading.quality)
        return self.show(reading.value) + f" ({mark})" * bool(mark)

    def completion(self, readback: "Parameter", target: Value) -> tuple[Test, float]:
        """The test that the read-back must pass after a change, and its timeout. By default it rounds to the target."""
        if isinstance(target, float) and (self.codes or readback.codes) and self.states and readback.states:
            same = readback.state_number(self.format(target))  # a command and its feedback may use other codes
            target = target if same is None else same
        rounding = readback.last_digit(target) / 2 if isinstance(target, float) else 0.0
        tolerance = rounding if self.tolerance is None else self.tolerance
        return Test("=", target, tolerance), self.timeout or READ_BACK_TIMEOUT

    def limit_crossed(self, value: Value | None) -> str:
        """The listed limit that the value is beyond: LOLO, LO, HI, HIHI, STATE, or nothing."""
        if not isinstance(value, int | float):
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


def without_float_error(number: float) -> float:
    """Rounds away the error of binary arithmetic, so that 0.1 + 0.2 is 0.3 and stays within a limit of 0.3."""
    return exact(number) if isinstance(number, Whole) else float(f"{number:.15g}")


def has_controls(text: str) -> bool:
    return any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text)
