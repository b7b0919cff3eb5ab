"""The result of rehearsing a procedure on the simulator: its time, its writes, and the limits that it would cross."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from console.language.parameter_index import Parameters
from console.language.parameters import LIMITS, Parameter
from console.language.quantities import format_span
from console.procedures.compiler import Program
from console.protocol.messages import Finding, Series

LONGEST = 86400.0
MOST_COMMANDS = 10_000
MOST_LISTED = 200


@dataclass(frozen=True)
class Curve:
    parameter: Parameter
    points: tuple[tuple[float, float], ...]
    modelled: bool


@dataclass(frozen=True)
class Crossing:
    seconds: float
    parameter: Parameter
    limit: str

    def __str__(self) -> str:
        parameter = self.parameter
        level = getattr(parameter, "alarm_on" if self.limit == "STATE" else self.limit.lower())
        text = parameter.with_units(parameter.spell(level))
        if self.limit == "STATE":
            now, later = f"is already {text}", f"becomes {text}"
        else:
            now, later = (f"{verb} its {self.limit} limit of {text}" for verb in ("is already beyond", "crosses"))
        return f"{parameter.name} {f'{later} at {format_span(self.seconds)}' if self.seconds else now}"


@dataclass(frozen=True)
class Rehearsal:
    name: str
    made: float  # when the rehearsal copied the plant's values
    seconds: float
    failure: str
    writes: tuple[tuple[float, str], ...]
    prompts: int
    crossings: tuple[Crossing, ...]
    unmodelled: tuple[str, ...]
    guessed: tuple[str, ...]
    curves: tuple[Curve, ...]

    @property
    def verdict(self) -> str:
        if self.failure:
            return f"{self.name} would fail after {format_span(self.seconds)}"
        return f"{self.name} would finish in {format_span(self.seconds)}"

    @property
    def warnings(self) -> list[str]:
        lines = [f"Failure: {self.failure}"] if self.failure else []
        lines += [f"Limit: {crossing}" for crossing in self.crossings]
        if self.unmodelled:
            lines.append(f"No model, so they stay flat: {_listed(self.unmodelled)}")
        if self.guessed:
            lines.append(f"No current value, so they start from the last known or initial one: {_listed(self.guessed)}")
        return [*lines, *([f"Prompts, taken as answered at once: {self.prompts}"] if self.prompts else [])]

    @property
    def lines(self) -> list[str]:
        writes = [f"Write at {format_span(seconds)}: {text}" for seconds, text in self.writes[:MOST_LISTED]]
        clear = [] if self.crossings else ["No limit would be crossed."]
        heading = f"{self.verdict}, with {len(self.writes)} write{'s' * (len(self.writes) != 1)}"
        return [heading, *self.warnings, *clear, *writes]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_LISTED]) + (f" and {len(names) - MOST_LISTED} more" if names[MOST_LISTED:] else "")


def parameters_to_trend(program: Program, parameters: Parameters) -> list[str]:
    """The parameters whose curves say most about the program, the most important first."""
    readbacks = [parameters[parameter.readback].name for parameter in program.writes.values() if parameter.readback]
    return list(dict.fromkeys([*program.tests, *readbacks, *program.writes]))


def summarize_findings(
    found: Iterable[object], program: Program, parameters: Parameters
) -> tuple[tuple[Crossing, ...], tuple[str, ...], tuple[str, ...], tuple[Curve, ...]]:
    """The crossings, the unmodelled and guessed names, and the curves, from what the process sent."""
    known = [item for item in found if isinstance(item, Finding | Series) and parameters.get(item.name)]
    findings = [item for item in known if isinstance(item, Finding)]
    crossed = (f for f in findings if f.kind in (*LIMITS, "STATE") and parameters[f.name].has_limits)
    crossings = tuple(Crossing(f.seconds, parameters[f.name], f.kind) for f in sorted(crossed, key=lambda f: f.seconds))
    # A set point needs no model, unless the procedure waits for somebody else to move it.
    inputs = {p.name for p in parameters if p.writable and (p.name in program.writes or p.name not in program.tests)}
    flat = [f.name for f in findings if f.kind == "UNMODELLED" and f.name not in inputs]
    unmodelled = tuple(sorted(flat, key=lambda name: name not in program.tests))
    order = list(dict.fromkeys([*(c.parameter.name for c in crossings), *parameters_to_trend(program, parameters)]))

    def interest(series: Series) -> tuple[bool, bool, int]:
        parameter, values = parameters[series.name], [value for _, value in series.points]
        least_change = parameter.last_digit(max(values)) or math.ulp(0)
        still = max(values) - min(values) < least_change and series.name not in program.tests
        return still, not parameter.numeric, order.index(series.name) if series.name in order else len(order)

    series = sorted((item for item in known if isinstance(item, Series) and item.points), key=interest)
    curves = tuple(Curve(parameters[s.name], s.points, s.name not in unmodelled) for s in series)
    return crossings, unmodelled, tuple(f.name for f in findings if f.kind == "INITIAL"), curves
