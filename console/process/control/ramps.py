"""One value on its way to a target, ten steps a second."""

import math
from dataclasses import dataclass, field

from console.language.parameters import Parameter, without_float_error
from console.language.readings import Value
from console.process.audit_log import Origin
from console.process.io_job import Done

PERIOD = 0.1
LONGEST_STEP = 1.0  # seconds of travel; after a stall the ramp continues from where it was, with no jump


@dataclass(eq=False)
class Ramp:
    parameter: Parameter
    written: float
    target: float
    rate: float
    owner: object
    time: float
    origin: Origin
    writing: bool = False
    unanswered: list[Done] = field(default_factory=list)  # requests that wait for the first step

    def __post_init__(self) -> None:
        self.due = self.time + PERIOD
        self.read_back: Value | None = self.written  # what the last step read back as
        self._ahead = 0.0  # travel not yet written, so that fractions of the device's least step add up

    def advance(self, now: float) -> float:
        """Returns the value to write now. That is `written` until the travel adds up to the device's least step."""
        travel = self.rate * min(now - self.time, LONGEST_STEP)
        self.time, self.due = now, self.due + PERIOD if now - self.due < PERIOD / 2 else now + PERIOD
        if abs(remaining := self.target - self.written - self._ahead) <= travel * (1 + 1e-6):
            self._ahead = 0.0
            return self.target
        self._ahead += math.copysign(travel, remaining)
        if grain := self.parameter.grain:
            value = without_float_error(self.written + math.trunc(round(self._ahead / grain, 6)) * grain)
        else:  # round to a hundredth of a step
            value = round(self.written + self._ahead, 2 - math.floor(math.log10(self.rate) - 1))
        self._ahead -= value - self.written
        return value
