"""Reads a .scenario file: a starting state, faults, and objectives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from console.language.expressions import Condition
from console.language.faults import InputError, Report, shorten, unknown
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.quantities import parse_duration, parse_number
from console.language.readings import Value
from console.language.textfile import numbered_lines
from console.language.tokens import Kind, Token, join, split_arrow, tokenize

MOST_LINES, MOST_OBJECTIVES, MOST_PENS = 5000, 8, 4
LONGEST = 86400.0
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FORMS = {
    "TITLE": 'TITLE "text"',
    "BRIEF": 'BRIEF "text"',
    "DISPLAY": "DISPLAY name",
    "DURATION": "DURATION 10m",
    "CLOCK": "CLOCK Monday 06:30",
    "START": "START parameter value",
    "AT": "AT 30s -> fault",
    "WHEN": "WHEN condition -> fault",
    "OFFER": 'OFFER "label" -> fault',
    "OBJECTIVE": 'OBJECTIVE "text" KEEP|REACH|END condition, or OBJECTIVE "text" ACK parameter WITHIN 30s',
    "TREND": "TREND parameter…",
}
_FAULT_FORMS = {
    **dict.fromkeys(("TRIP", "JAM", "STICK"), "parameter [value]"),
    "DRIFT": "parameter units-a-minute",
    "FAIL": "parameter",
    "SET": "parameter value",
    "CLEAR": "parameter|ALL",
    "SAY": '"text"',
}


@dataclass(frozen=True)
class InjectedFault:
    """Something that a scenario or an instructor does to the simulated plant, without telling the trainee."""

    kind: str
    parameter: Parameter | None
    value: Value | None
    text: str  # as it was written

    @classmethod
    def parse(cls, tokens: Sequence[Token], parameters: Parameters) -> "InjectedFault":
        kind, words = tokens[0].keyword if tokens else "", [token.text for token in tokens[1:]]
        if kind not in _FAULT_FORMS:
            raise unknown("fault", tokens[0].text if tokens else "after ->", _FAULT_FORMS)
        counts = (1, 2) if "[" in _FAULT_FORMS[kind] else (len(_FAULT_FORMS[kind].split()),)
        if len(words) not in counts:
            raise InputError(f"the form is {kind} {_FAULT_FORMS[kind]}")
        text = join([Token(kind), *tokens[1:]])
        if kind == "SAY" or (kind, tokens[1].keyword) == ("CLEAR", "ALL"):
            return cls(kind, None, words[0], text)
        parameter = _simulated(parameters, words[0])
        if parameter.link == "group" and kind != "SET":
            raise InputError(f"{parameter.name} is a closed loop, and can only be SET")
        if kind == "DRIFT" and not parameter.numeric:
            raise InputError(f"{parameter.name} is not a number, so it cannot drift")
        value = None if not words[1:] else parse_number(words[1]) if kind == "DRIFT" else _value(parameter, words[1])
        return cls(kind, parameter, value, text)


def _simulated(parameters: Parameters, name: str) -> Parameter:
    if (parameter := parameters[name]).link == "calc":
        raise InputError(f"{parameter.name} is calculated; name what it is calculated from")
    return parameter


def _value(parameter: Parameter, text: str) -> Value:
    parameter.check(value := parameter.parse(text))
    return value


@dataclass(frozen=True)
class ScheduledFault:
    """A fault that is injected once: at a time in seconds, or when a condition first holds."""

    when: float | Condition
    injected: InjectedFault


@dataclass(frozen=True)
class Objective:
    text: str
    kind: str  # KEEP, REACH, END or ACK
    condition: Condition | None = None
    name: str = ""  # the parameter whose alarm is to be acknowledged
    first: float = 0.0
    last: float = LONGEST  # the BY time of a REACH, or the time allowed for an ACK


@dataclass
class Scenario:
    name: str
    title: str
    brief: str = ""
    display: str = ""
    duration: float = 600.0
    clock: tuple[int | None, float] | None = None  # the weekday from zero, and the seconds into it
    start: dict[str, Value] = field(default_factory=dict)
    cues: list[ScheduledFault] = field(default_factory=list)
    offers: dict[str, InjectedFault] = field(default_factory=dict)  # the faults offered to the instructor, by label
    objectives: list[Objective] = field(default_factory=list)
    pens: list[Parameter] = field(default_factory=list)


def read_scenario(
    name: str, text: str, file: str, parameters: Parameters, displays: Sequence[str], report: Report
) -> Scenario:
    scenario, lines = Scenario(name, name.replace("_", " ").capitalize()), numbered_lines(text)
    times: dict[int, float] = {}
    if len(lines) > MOST_LINES:
        raise InputError(f"has more than the limit of {MOST_LINES} lines", lines[MOST_LINES][0])
    for number, line in lines:
        with report.at(file, number):
            if tokens := tokenize(line):
                times[number] = _read_line(scenario, tokens, parameters, displays)
    for number in (number for number, time in times.items() if time > scenario.duration):
        report.add(file, number, "that time comes after the scenario's end; give a longer DURATION")
    if not scenario.objectives and not any(fault.file == file for fault in report.faults):
        report.add(file, 1, f"a scenario needs an objective: {_FORMS['OBJECTIVE']}")
    conditions = (objective.condition for objective in scenario.objectives if objective.condition)
    tested = dict.fromkeys(parameters[read] for condition in conditions for read in sorted(condition.reads))
    scenario.pens = scenario.pens or [pen for pen in tested if pen.numeric or pen.states][:MOST_PENS]
    return scenario


def _read_line(scenario: Scenario, tokens: list[Token], parameters: Parameters, displays: Sequence[str]) -> float:
    """Returns the latest time that the line names."""
    keyword, (head, tail) = tokens[0].keyword, split_arrow(tokens[1:])
    if keyword not in _FORMS:
        raise unknown("kind of line", tokens[0].text, _FORMS)
    match keyword, [token.text for token in head], bool(tail):
        case "TITLE", [title], False:
            scenario.title = title
        case "BRIEF", [text], False:
            scenario.brief = f"{scenario.brief} {text}".strip()
        case "DISPLAY", [display], False:
            if display.casefold() not in displays:
                raise unknown("display", display, displays)
            scenario.display = display.casefold()
        case "DURATION", [duration], False:
            if not 1 <= parse_duration(duration) <= LONGEST:
                raise InputError("a scenario lasts from 1s to 1d")
            scenario.duration = parse_duration(duration)
        case "CLOCK", [*day, time], False if len(day) < 2:
            scenario.clock = _clock("".join(day).casefold(), time)
        case "START", [name, value], False:
            parameter = _simulated(parameters, name)
            scenario.start[parameter.name] = _value(parameter, value)
        case "AT", [time], True:
            scenario.cues.append(ScheduledFault(parse_duration(time), InjectedFault.parse(tail, parameters)))
            return parse_duration(time)
        case "WHEN", [_, *_], True:
            condition = Condition.compile(join(head), parameters)
            scenario.cues.append(ScheduledFault(condition, InjectedFault.parse(tail, parameters)))
        case "OFFER", [label], True:
            if (injected := InjectedFault.parse(tail, parameters)).kind == "SAY":
                raise InputError("an OFFER is a fault, and SAY is only a message; use SAY with AT or WHEN")
            scenario.offers[label] = injected
        case "OBJECTIVE", [text, _, _, *_], False if head[0].kind is Kind.STRING:
            if len(scenario.objectives) >= MOST_OBJECTIVES:
                raise InputError(f"a scenario has at most {MOST_OBJECTIVES} objectives")
            scenario.objectives.append(objective := _objective(text, head[1].keyword, list(head[2:]), parameters))
            return objective.last if objective.kind == "REACH" and objective.last < LONGEST else objective.first
        case "TREND", [_, *_] as names, False:
            pens = [*scenario.pens, *(parameters[name] for name in names)]
            if len(pens) > MOST_PENS or not all(pen.numeric or pen.states for pen in pens):
                raise InputError(f"the debrief trends at most {MOST_PENS} parameters, and no text")
            scenario.pens = pens
        case _:
            raise InputError(f"the form is {_FORMS[keyword]}")
    return 0.0


def _clock(day: str, time: str) -> tuple[int | None, float]:
    if day and day not in WEEKDAYS:
        raise unknown("weekday", day, WEEKDAYS)
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", time)):
        raise InputError(f"cannot read the time of day {shorten(time)}; write such as 06:30")
    return WEEKDAYS.index(day) if day else None, 3600.0 * int(found[1]) + 60 * int(found[2])


def _objective(text: str, kind: str, rest: list[Token], parameters: Parameters) -> Objective:
    if kind == "ACK" and len(rest) == 3 and rest[1].keyword == "WITHIN":
        if not ((parameter := parameters[rest[0].text]).has_limits or parameter.readback):
            raise InputError(f"{parameter.name} has no alarm")
        return Objective(text, kind, name=parameter.name, last=parse_duration(rest[2].text))
    if kind not in ("KEEP", "REACH", "END"):
        raise InputError(f"the form is {_FORMS['OBJECTIVE']}")
    times = {"FROM": 0.0, "BY": LONGEST}
    while kind != "END" and len(rest) > 2 and rest[-2].keyword in times:
        times[rest[-2].keyword], rest = parse_duration(rest[-1].text), rest[:-2]
    if times["BY"] < times["FROM"] or (kind == "KEEP" and times["BY"] < LONGEST):
        raise InputError("BY belongs to REACH only, and its time cannot be earlier than that of FROM")
    return Objective(text, kind, Condition.compile(join(rest), parameters), "", times["FROM"], times["BY"])
