"""Checks what passes between console and process: that a request is on offer, and that a value fits its parameter."""

import logging
from collections.abc import Mapping
from operator import itemgetter

from console.language.arrays import Array
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.readings import Quality, Reading
from console.modules.messages import ProcessRequest
from console.protocol import access, training
from console.protocol import messages as m
from console.protocol.messages import LIVE

_NO_NUMBERS = frozenset((str, Array))
log = logging.getLogger(__name__)


def capabilities_needed(ask: ProcessRequest, parameters: Parameters) -> set[str]:
    """Returns the capabilities that the process must offer before this request may be sent."""
    request = ask.request
    ramps = isinstance(request, m.Set | m.Adjust) and bool(request.rate or parameters[request.name].slew)
    needed = {
        "test": ask.copy != LIVE or isinstance(request, m.Speed | m.Await),
        "alarms": isinstance(request, m.Alarms | m.AlarmCommand),
        "defaults": isinstance(request, m.SetLimit) and request.default,
        "history": isinstance(request, m.History | m.Events | m.Seek),
        "access": isinstance(request, access.Request),
        "training": isinstance(request, training.Request),
        "diagnostics": isinstance(request, m.Diagnose),
        "control": ramps or isinstance(request, m.Pulse | m.Stop | m.Arm | m.Follow),
    }
    return {word for word, is_needed in needed.items() if is_needed}


def as_type_of(parameter: Parameter, reading: Reading) -> Reading:
    value = None if reading.value is None else parameter.coerce(reading.value)
    if value is None and reading.value is not None:
        log.warning("from the process: %.200r is no value of %s", reading.value, parameter.name)
    return Reading(value, Quality.BAD if value is None else reading.quality, reading.time)


def checked_readings(
    readings: Mapping[str, Reading], parameters: Parameters, numbers: set[str]
) -> Mapping[str, Reading]:
    """Spells names as the list does, and makes a value bad if it is not of its parameter's type."""
    if numbers.issuperset(readings) and _NO_NUMBERS.isdisjoint(map(type, map(itemgetter(0), readings.values()))):
        return readings
    suspect = [name for name, reading in readings.items() if name not in numbers or type(reading.value) in _NO_NUMBERS]
    checked = dict(readings)
    for name in suspect:
        if parameter := parameters.get(name):
            checked[parameter.name] = as_type_of(parameter, checked.pop(name))
    return checked
