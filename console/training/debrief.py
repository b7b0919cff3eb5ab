"""The debrief of a training session, put together from what the process reports."""

from collections.abc import Sequence
from dataclasses import dataclass

from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.quantities import format_span
from console.protocol.messages import Series
from console.protocol.training import Mark

OUTCOMES = {"MET": "Met", "MISSED": "Missed", "OPEN": "Open"}
Table = tuple[dict[str, int], list[list[str]]]  # headings with their shares of the width, and rows


def clock(seconds: float) -> str:
    hours, rest = divmod(round(seconds), 3600)
    return f"{hours}:{rest // 60:02d}:{rest % 60:02d}" if hours else f"{rest // 60}:{rest % 60:02d}"


@dataclass(frozen=True)
class Debrief:
    marks: tuple[Mark, ...] = ()
    curves: tuple[tuple[Parameter, tuple[tuple[float, float], ...]], ...] = ()

    @classmethod
    def of(cls, extras: Sequence[object], parameters: Parameters) -> "Debrief":
        series = ((parameters.get(item.name), item.points) for item in extras if isinstance(item, Series))
        curves = tuple((parameter, points) for parameter, points in series if parameter and points)
        return cls(tuple(item for item in extras if isinstance(item, Mark)), curves)

    def of_kind(self, *kinds: str) -> list[Mark]:
        return [mark for mark in self.marks if mark.kind in kinds]

    @property
    def training_session(self) -> Mark | None:
        """The mark with the session's name, title, time so far and duration. Test mode with no scenario has none."""
        return next(iter(self.of_kind("DRILL")), None)

    @property
    def over(self) -> bool:
        return self.training_session is not None and self.training_session.seconds >= self.training_session.number

    @property
    def outcome(self) -> str:
        return "FAILED" if self.of_kind("MISSED") else "PASSED" if self.over else "UNDER WAY"

    @property
    def score(self) -> str:
        return f"{len(self.of_kind('MET'))} of {len(self.of_kind(*OUTCOMES))} objectives met"

    @property
    def objectives(self) -> Table:
        marks = self.of_kind(*OUTCOMES)
        rows = [[OUTCOMES[m.kind], m.text, clock(m.seconds) * (m.kind != "OPEN")] for m in marks]
        return {"Result": 1, "Objective": 8, "At": -1}, rows

    @property
    def alarms(self) -> Table:
        unanswered = "Never" if self.over else "Not yet"
        marks = self.of_kind("ALARM")
        rows = [[clock(m.seconds), m.text, unanswered if m.number < 0 else format_span(m.number)] for m in marks]
        return {"At": 1, "Alarm": 7, "Time to acknowledge": -2}, rows

    @property
    def outside(self) -> Table:
        marks = sorted(self.of_kind("OUTSIDE"), key=lambda mark: -mark.number)
        return {"Parameter": 8, "Time outside limits": -2}, [[m.text, format_span(m.number)] for m in marks]

    @property
    def happenings(self) -> list[tuple[str, Mark]]:
        """The actions and faults in order, each with its label on the trend: a number, or a letter for a fault."""
        actions = [(str(number), mark) for number, mark in enumerate(self.of_kind("ACTION"), 1)]
        faults = [(chr(ord("A") + number % 26), mark) for number, mark in enumerate(self.of_kind("FAULT"))]
        return sorted(faults + actions, key=lambda pair: pair[1].seconds)

    @property
    def story(self) -> Table:
        rows = [[label, clock(m.seconds), "Fault: " * (m.kind == "FAULT") + m.text] for label, m in self.happenings]
        return {"Mark": 1, "At": 1, "What was done": 8}, rows

    @property
    def lines(self) -> list[str]:
        assert self.training_session
        return [
            f"{self.training_session.text}: {self.outcome} at {clock(self.training_session.seconds)}, {self.score}",
            *(f"{result}{f' at {at}' * bool(at)}: {text}" for result, text, at in self.objectives[1]),
            *(f"Alarm at {at}: {text}; time to acknowledge: {took.lower()}" for at, text, took in self.alarms[1]),
            *(f"Outside its limits for {span}: {text}" for text, span in self.outside[1]),
            *(f"{at} {text}" for _, at, text in self.story[1]),
        ]
