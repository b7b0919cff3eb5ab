"""How turns of the knob, and presses of an increase/decrease button, become changes of a parameter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from console.language.faults import InputError
from console.language.parameters import Parameter, without_float_error
from console.language.quantities import format_number

LAWS = ("LINEAR", "LOG", "INCREMENTAL")
LOG_SCALE = 0.01
MOST_DECADES = 30


@dataclass(frozen=True)
class Transform:
    law: str
    scale: float
    absolute: bool = False
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def of(cls, parameter: Parameter, options: Mapping[str, Any], step: float = 0.0) -> "Transform":
        """Builds a transform from the arguments of KNOB. Without a scale, a click is `step` or the last digit shown."""
        decades = parameter.notation.floats and not (parameter.grain or step or "scale" in options)
        law, ranged = options.get("law", "LOG" if decades else "LINEAR"), "lo" in options
        usual = LOG_SCALE if law == "LOG" else step or max(parameter.grain, parameter.last_digit_step)
        low = options["lo"] if ranged else 0.0 if options.get("sign") == "POSITIVE" else -math.inf
        absolute = options.get("way") == "ABSOLUTE" or bool(parameter.states)
        transform = cls(law, options.get("scale", usual), absolute, low, options.get("hi", math.inf))
        if not parameter.scalar:
            raise InputError(f"{parameter.name} is {parameter.kind}, so the knob cannot turn it")
        if law == "LOG" and parameter.states:
            raise InputError(f"{parameter.name} has states, so LOG means nothing for it")
        if not 0 < transform.scale <= (1 if law == "LOG" else math.inf):
            raise InputError("the scale must be above zero" + ", and for LOG at most 1" * (law == "LOG"))
        if ranged and "sign" in options:
            raise InputError("give one of SIGNED, POSITIVE and RANGE")
        if low >= transform.high:
            raise InputError("RANGE takes its low end first, as in RANGE 0 100")
        bottom, top = transform.limits(parameter)
        if bottom > top:
            raise InputError(f"that leaves the knob no room: {parameter.name} takes {parameter.range_text}")
        return transform

    @property
    def interval(self) -> str:
        if self.high < math.inf:
            return f"RANGE {format_number(self.low)} {format_number(self.high)}"
        return "POSITIVE" if self.low == 0 else "SIGNED"

    @property
    def way(self) -> str:
        return "ABSOLUTE" if self.absolute else "RELATIVE"

    def __str__(self) -> str:
        return f"{self.law} SCALE {format_number(self.scale)} {self.way} {self.interval}"

    def clicks(self, turned: float) -> float:
        """The number of clicks that one TURN counts as. Clicks add up, so turns can be merged."""
        return math.copysign(bool(turned), turned) if self.law == "INCREMENTAL" else turned

    def limits(self, parameter: Parameter) -> tuple[float, float]:
        low, high = (0.0, len(parameter.states) - 1.0) if parameter.states else (parameter.min, parameter.max)
        return max(self.low, -math.inf if low is None else low), min(self.high, math.inf if high is None else high)

    def is_plain(self, parameter: Parameter, amount: float) -> bool:
        """Whether the change is a plain addition of `amount`, so that the present value need not be known."""
        whole = not parameter.grain or round(amount / parameter.grain, 9) % 1 == 0
        return whole and self.law != "LOG" and not self.absolute and self.interval == "SIGNED"

    def move(self, parameter: Parameter, present: float, amount: float, rest: float = 0.0) -> tuple[float, float]:
        """Returns the new value, and the remainder that is too small to apply yet. `amount` is clicks times scale."""
        if self.law == "LOG" and not present:
            raise InputError(f"{parameter.name} is zero, and LOG cannot move it from there; choose LINEAR")
        present = parameter.level(present)
        start = present + rest
        wanted = start * 10 ** max(min(amount, MOST_DECADES), -MOST_DECADES) if self.law == "LOG" else start + amount
        low, high = self.limits(parameter)
        wanted = min(max(wanted, min(low, present)), max(high, present))  # from outside, it never jumps to the limit
        grain = 1.0 if parameter.states else parameter.grain
        target = present + math.trunc(round((wanted - present) / grain, 6)) * grain if grain else wanted
        return parameter.at_level(
            without_float_error(target)
        ), wanted - target if grain and low < wanted < high else 0.0
