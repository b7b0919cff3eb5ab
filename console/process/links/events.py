"""The events that a link's thread sends to the engine, and the link's counters."""

from collections.abc import Mapping
from dataclasses import dataclass

from console.language.parameters import Parameter
from console.language.readings import Value
from console.process.io_job import Done
from console.process.links.link import Sample
from console.protocol.messages import LinkStatus, Outcome


@dataclass(frozen=True)
class ValuesRead:
    link: str
    values: Mapping[str, Value | Sample | None]  # by parameter name, already scaled
    time: float


@dataclass(frozen=True)
class JobFinished:
    done: Done
    outcome: Outcome
    reason: str = ""


@dataclass(frozen=True)
class TraitsReported:
    parameter: Parameter


@dataclass(frozen=True)
class TroubleChanged:
    link: str
    part: str
    text: str  # the alarm's text; an empty one clears the alarm


Event = ValuesRead | JobFinished | TraitsReported | TroubleChanged | LinkStatus


@dataclass
class LinkCounters:
    """The figures that the diagnostics page shows for one link."""

    latency: float = 0.0
    changes: int = 0
    writes: int = 0
    errors: int = 0
    last_error: str = ""

    def fail(self, reason: str) -> None:
        self.errors, self.last_error = self.errors + 1, reason
