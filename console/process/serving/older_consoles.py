"""Translates for a console that has not sent `ACCEPT values`, as those of the first release do not.

Such a console knows no arrays and no write-only parameters, and it counts states from zero whatever their codes.
"""

import math
from dataclasses import replace

from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type
from console.language.readings import Quality, Reading, Value
from console.protocol import messages as m


def needing_translation(parameters: Parameters) -> dict[str, Parameter]:
    return {p.name: p for p in parameters if p.codes or not p.readable or p.type is Type.ARRAY}


class Translator:
    def __init__(self, parameters: Parameters, special: dict[str, Parameter]) -> None:
        self._parameters, self._special = parameters, special
        self._subjects: dict[int, Parameter] = {}  # the parameter of each unanswered request, by its id

    def incoming(self, request: m.Request) -> m.Request:
        if isinstance(request, m.Arm):
            return replace(request, release=self.incoming(request.release))  # type: ignore[arg-type]
        parameter = self._parameters.get(getattr(request, "name", ""))
        if parameter is None or parameter.name not in self._special:
            return request
        if parameter.codes and isinstance(request, m.Set | m.Pulse):
            request = replace(request, value=_code(parameter, request.value))
        elif parameter.codes and isinstance(request, m.Await) and request.test:
            request = replace(request, test=request.test._replace(value=_code(parameter, request.test.value)))
        if request.id:
            self._subjects[request.id] = parameter
        return request

    def outgoing(self, message: m.Message) -> m.Message:
        special = self._special
        match message:
            case m.Data(readings) if not special.keys().isdisjoint(readings):
                return m.Data({n: _reading(special[n], each) if n in special else each for n, each in readings.items()})
            case m.Reply(id, reading=reading) if (parameter := self._subjects.pop(id, None)) and reading:
                return replace(message, reading=_reading(parameter, reading))
            case m.Samples(id, samples) if parameter := self._subjects.get(id):
                known = ((time, _value(parameter, value), quality) for time, value, quality in samples)
                return m.Samples(id, tuple((t, v, "BAD" if v is None and q == "GOOD" else q) for t, v, q in known))
            case m.Outline(id, points=points) if parameter := self._subjects.get(id):
                return replace(message, points=tuple((time, _place(parameter, value)) for time, value in points))
            case m.Series(name=name, points=points) if name in special:
                levels = ((time, _place(special[name], value)) for time, value in points)
                return replace(message, points=tuple(point for point in levels if not math.isnan(point[1])))
            case m.Alarm(name=name) if name in special:
                value, limit = (_value(special[name], each) for each in (message.value, message.limit))
                return replace(message, value=value, limit=limit)
        return message

    def refused(self, id: int) -> None:
        self._subjects.pop(id, None)


def _code(parameter: Parameter, place: Value) -> float:
    if not isinstance(place, float) or place not in range(len(parameter.states)):
        raise InputError(f"{parameter.name} takes {parameter.range_text}")
    return parameter.state_at(int(place))


def _place(parameter: Parameter, value: float) -> float:
    place = parameter.place_of(value) if parameter.codes else value
    return math.nan if place is None else place + 0.0


def _value(parameter: Parameter, value: Value | None) -> Value | None:
    if parameter.type is Type.ARRAY:
        return None
    if parameter.codes and isinstance(value, float):
        return None if math.isnan(place := _place(parameter, value)) else place
    return value


def _reading(parameter: Parameter, reading: Reading) -> Reading:
    value = _value(parameter, reading.value)
    least = Quality.BAD if value is None else Quality.GOOD if parameter.readable else Quality.STALE
    return Reading(value, max(reading.quality, least), reading.time)
