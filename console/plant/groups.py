"""Reads groups.csv: parameters that are held at their targets in closed loop."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from console.language.faults import InputError, Report
from console.language.full_width import Spellings, narrow
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type
from console.language.quantities import parse_table_number
from console.language.tokens import NAME
from console.plant.option_types import parse_period
from console.plant.table_rows import Cells, named_rows

LINK = "group"
COLUMNS = ("group", "parameter", "target", "output", "gain", "tolerance", "step", "period")
MOST_MEMBERS = 5000
SHORTEST_PERIOD = 0.1


@dataclass(frozen=True)
class Member:
    """Every `period`, `output` moves by `gain` times the error of `measured`, and by at most `step`."""

    measured: Parameter
    target: float | Parameter
    output: Parameter
    gain: float
    tolerance: float
    step: float | None
    period: float


Groups = Mapping[str, tuple[Member, ...]]


def switch_of(name: str) -> Parameter:
    """The ON/OFF parameter of a group. It lets displays, procedures and history treat the group like any parameter."""
    description = f"Closed loop {name}"
    return Parameter(
        name, LINK, type=Type.BOOL, states=("OFF", "ON"), writable=True, description=description, event=True
    )


def read_groups(path: Path, file: str, parameters: Parameters, report: Report, encoding: str = "") -> Groups:
    groups: dict[str, list[Member]] = {}
    names: dict[str, str] = {}
    widths: dict[str, str] = {}
    listed, spellings = {name.casefold() for name in parameters.by_name}, Spellings(parameters.by_name)
    numeric = ("target", "gain", "tolerance", "step")
    rows, mark = named_rows(path, file, COLUMNS, COLUMNS[:3], numeric, report, encoding, listed)
    if len(rows) > MOST_MEMBERS:
        raise InputError(f"has more than the limit of {MOST_MEMBERS} rows", rows[MOST_MEMBERS][0])
    for line, row in rows:
        with report.at(file, line):
            if missing := [column for column in COLUMNS[:3] if column not in row]:
                raise InputError(f"the row has no {missing[0]}")
            if not NAME.fullmatch(row["group"]) or parameters.get(row["group"]):
                raise InputError(f"group: {row['group']} must be a name that no parameter has")
            name = names.setdefault(row["group"].casefold(), row["group"])
            if (twin := widths.setdefault(narrow(name).casefold(), name)) != name:
                report.add(file, line, f"{name} and {twin} are two groups: their letters differ in width", note=True)
            members = groups.setdefault(name, [])
            member = _member(row, mark, parameters, spellings)
            if any(other.output is member.output for other in members):
                raise InputError(f"this group already moves {member.output.name}")
            members.append(member)
    return {name: tuple(members) for name, members in groups.items()}


def _member(row: Cells, mark: str, parameters: Parameters, spellings: Spellings) -> Member:
    def number(text: str) -> float:
        return parse_table_number(text, mark)

    def numeric(text: str) -> Parameter:
        parameter = parameters[spellings.find(text) or text]
        if parameter.type is Type.TEXT:
            raise InputError(f"{parameter.name} is not a number or a state")
        return parameter

    def target(text: str) -> float | Parameter:
        if parameters.get(text):
            return numeric(text)
        if (state := measured.state_number(Spellings(measured.states).read(text))) is not None:
            return state
        return numeric(text) if text[0].isalpha() and text[0] != "ー" else number(text)

    measured: Parameter = row.read("parameter", numeric)
    output: Parameter = row.read("output", numeric, measured)
    output.check_writable()
    member = Member(
        measured,
        row.read("target", target),
        output,
        row.read("gain", number, 1.0),
        row.read("tolerance", number, 0.5 if measured.states else measured.resolution / 2),
        row.read("step", number),
        row.read("period", lambda text: parse_period(narrow(text)), 1.0),
    )
    if (output.states or measured.states) and (output is not measured or row.keys() & {"gain", "tolerance", "step"}):
        raise InputError("a state is simply set to its target, so it takes no output, gain, tolerance or step")
    if output.numeric and (output.min is None or output.max is None):
        raise InputError(f"{output.name} needs a min and a max, or a loop could drive it anywhere")
    if not member.gain or member.tolerance < 0 or (member.step is not None and member.step <= 0):
        raise InputError("gain cannot be zero, tolerance cannot be negative, and step must be above zero")
    if member.period < SHORTEST_PERIOD:
        raise InputError("period: the limit is 100ms; give that or a longer period")
    return member
