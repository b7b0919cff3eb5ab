"""The made-up readings with which the editor shows a display."""

import math
from collections.abc import Collection, Mapping

from console.graphics.symbol_variables import scale_of
from console.language.expressions import EVALUATION_ERRORS, Clock
from console.language.parameters import Parameter
from console.language.readings import Quality, Reading, Value
from console.plant.formulas import in_dependency_order
from console.plant.plant import Plant

STATES = ("Normal", "Alarm", "Stale", "Bad")


def starting_readings(plant: Plant, fixed: Mapping[str, Value], clock: Clock) -> dict[str, Reading]:
    """Returns each parameter's `initial` value, or its value in `fixed`, and the calculated values."""
    values: dict[str, Value | None] = {parameter.name: parameter.starting_value for parameter in plant.parameters}
    values.update(fixed)
    calcs = {name: f for name, f in plant.formulas.items() if f.parameter.link == "calc" and name not in fixed}
    for formula in in_dependency_order(calcs, calcs):
        try:
            if not formula.dynamic:
                values[formula.parameter.name] = formula.parameter.coerce(formula.function(values, clock))
        except EVALUATION_ERRORS:
            values[formula.parameter.name] = None
    return {name: Reading(value, Quality.BAD if value is None else Quality.GOOD, 0.0) for name, value in values.items()}


def value_at(parameter: Parameter, fraction: float) -> Value:
    low, high = scale_of(parameter)
    found = parameter.coerce(low + (high - low) * fraction)
    return parameter.starting_value if found is None or isinstance(found, str) else found


def readings(
    plant: Plant, state: str, overrides: Mapping[str, Value], shown: Collection[str], clock: Clock
) -> dict[str, Reading]:
    fixed = dict(overrides)
    for parameter in (plant.parameters[name] for name in shown) if state == "Alarm" else ():
        limits = (parameter.hihi, parameter.hi, parameter.lolo, parameter.lo, parameter.alarm_on)
        fixed.update([(parameter.name, limit) for limit in limits if limit is not None][:1])
    found = starting_readings(plant, fixed, clock)
    if state == "Stale":
        return {name: reading._replace(quality=max(reading.quality, Quality.STALE)) for name, reading in found.items()}
    return dict.fromkeys(found, Reading(None, Quality.BAD, 0.0)) if state == "Bad" else found


def traces(plant: Plant, found: Mapping[str, Reading], shown: Collection[str]) -> dict[str, list[tuple[float, float]]]:
    """Returns a gentle wave that ends at each value, so that a trend is not empty."""
    ages = [1.15**n - 1 for n in range(80, -1, -1)]
    waves = {}
    for name in shown:
        if isinstance(value := found[name].value, float):
            low, high = scale_of(plant.parameters[name])
            waves[name] = [
                (age, plant.parameters[name].level(value) + (high - low) * 0.02 * math.sin(3 * math.log1p(age / 20)))
                for age in ages
            ]
    return waves
