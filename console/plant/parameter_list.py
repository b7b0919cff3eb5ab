"""Reads the parameter list from its table."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from console.language.faults import InputError, Report, unknown
from console.language.parameters import ROLES, TRAITS, Parameter, Parameters, Type, has_controls
from console.language.quantities import parse_duration, parse_table_number
from console.plant.link_kinds import KINDS, LINK_COLUMNS
from console.plant.options import parse_period
from console.plant.rows import Cells, named_rows
from console.plant.settings import BUILT_IN_LINKS, Settings

MOST_NAME_LENGTH = 100
MOST_GENERATIONS = 32
_NUMBERS = "min max scale offset deadband slew tolerance lolo lo hi hihi alarm_deadband".split()
_TEXTS = "address units description readback parent advice simulate write pattern".split()
_OTHERS = "name link type states decimals access initial alarm_on priority event role".split()
_DURATIONS = "period timeout alarm_delay max_age".split()
COLUMNS = (*_OTHERS, *_NUMBERS, *_DURATIONS, *_TEXTS)
_YES_NO = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}
_ACCESS = {"r": False, "ro": False, "rw": True, "r/w": True}


def read_parameters(path: Path, file: str, settings: Settings | None, report: Report) -> Parameters:
    """The rows that are sound. Without settings, the names of links are not checked."""
    rows, mark = named_rows(path, file, COLUMNS, ("name", "link"), (*_NUMBERS, "initial"), report)
    found: dict[str, Parameter] = {}
    for line, row in rows:
        with report.at(file, line):
            name = _name(row)
            if first := found.get(name.casefold()):
                raise InputError(f"{name} is already on line {first.line}")
            # A stand-in keeps the name known, so that one bad cell does not fault every use of the parameter.
            found[name.casefold()] = Parameter(name, "sim", writable=True, line=line)
            parameter = found[name.casefold()] = _parameter(row, line, mark)
            found[name.casefold()] = _on_its_link(parameter, row, settings)
    _check_instruments(found.values(), settings, file, report)
    listed = Parameters(found.values())
    for key, parameter in found.items():
        with report.at(file, parameter.line):
            found[key] = _with_references(parameter, listed)
    return Parameters(found.values())


def _name(row: Mapping[str, str]) -> str:
    name = row.get("name", "")
    if not name:
        raise InputError("the row has no name")
    if len(name) > MOST_NAME_LENGTH or has_controls(name):
        raise InputError(f"a name is at most {MOST_NAME_LENGTH} printable characters")
    return name


def _choice(options: Mapping[str, Any]) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        if text.casefold() not in options:
            raise unknown("choice", text, options)
        return options[text.casefold()]

    return read


def _parameter(row: Cells, line: int, mark: str) -> Parameter:
    cell = row.read

    def number(text: str) -> float:
        return parse_table_number(text, mark)

    def whole(lowest: int, highest: int) -> Callable[[str], int]:
        def read(text: str) -> int:
            if (found := number(text)) % 1 or not lowest <= found <= highest:
                raise InputError(f"must be a whole number from {lowest} to {highest}, not {text}")
            return int(found)

        return read

    if "link" not in row:
        raise InputError(f"{row['name']} needs a link: sim, calc, memory, or a name under [links]")
    kind = cell("type", _choice({kind.value: kind for kind in Type})) or (Type.ENUM if "states" in row else Type.REAL)
    given: dict[str, Any] = {
        **{column: row.get(column) for column in _TEXTS},
        **{column: cell(column, number) for column in _NUMBERS},
        "period": cell("period", parse_period),
        "max_age": cell("max_age", parse_period),
        "timeout": cell("timeout", parse_period),
        "alarm_delay": cell("alarm_delay", lambda text: 0.0 if text == "0" else parse_duration(text)),
        "decimals": cell("decimals", whole(0, 12)) if kind is Type.REAL else 0,
        "priority": cell("priority", whole(1, 4)),
        "writable": cell("access", _choice(_ACCESS)),
        "role": cell("role", _choice({role: role for role in ROLES[2:]})),
        "event": cell("event", _choice(_YES_NO)),
        "states": _states(kind, row.get("states", "")),
    }
    known = {column: value for column, value in given.items() if value is not None}
    parameter = Parameter(row["name"], row["link"].casefold(), type=kind, line=line, **known)
    _check_numbers(parameter)

    def value(text: str) -> Any:
        found = number(text) if parameter.numeric else parameter.parse(text)
        parameter.check(found)
        return found

    if "alarm_on" in row and not parameter.states:
        raise InputError("alarm_on names a state; a number takes lolo, lo, hi and hihi")
    return replace(parameter, initial=cell("initial", value), alarm_on=cell("alarm_on", value))


def _states(kind: Type, text: str) -> tuple[str, ...]:
    states = tuple(state.strip() for state in text.split("|")) if text else ("OFF", "ON") if kind is Type.BOOL else ()
    if states and kind not in (Type.BOOL, Type.ENUM):
        raise InputError(f"states belong to the types bool and enum, not {kind.value}")
    if (kind is Type.BOOL and len(states) != 2) or (kind is Type.ENUM and len(states) < 2):
        raise InputError(f"{kind.value} needs {'two' if kind is Type.BOOL else 'its'} states, as in CLOSED|OPEN")
    if not all(states) or len({state.casefold() for state in states}) < len(states):
        raise InputError("states: each needs a name of its own")
    return states


def _check_numbers(parameter: Parameter) -> None:
    for columns in (("min", "max"), ("lolo", "lo", "hi", "hihi")):
        given = [(column, getattr(parameter, column)) for column in columns if getattr(parameter, column) is not None]
        for (lower, low), (upper, high) in pairwise(given):
            if low > high:
                raise InputError(f"{lower} ({low:g}) is above {upper} ({high:g})")
    for column in ("deadband", "tolerance", "alarm_deadband"):
        if (getattr(parameter, column) or 0) < 0:
            raise InputError(f"{column} cannot be negative")
    if parameter.scale == 0:
        raise InputError("scale cannot be zero")
    if parameter.slew is not None and (parameter.slew <= 0 or not parameter.numeric):
        raise InputError("slew is a rate above zero, for a number")


def _on_its_link(parameter: Parameter, row: Cells, settings: Settings | None) -> Parameter:
    grain, open_traits = float(parameter.type is Type.INT), frozenset[str]()
    if parameter.link == "calc":
        if not parameter.address:
            raise InputError("a calc parameter needs its expression in the address column")
        if parameter.writable or parameter.simulate:
            raise InputError("a calc parameter follows its expression; it cannot be rw or have simulate")
    elif settings and parameter.link not in BUILT_IN_LINKS:
        if parameter.link not in settings.links:
            raise unknown("link", parameter.link, [*BUILT_IN_LINKS, *settings.links])
        if kind := KINDS.get(scheme := settings.links[parameter.link].scheme):
            for column in (column for column in LINK_COLUMNS if column in row and column not in kind.columns):
                raise InputError(f"{column}: a {scheme}:// link does not read this column")
            grain = max(grain, kind.check_parameter(parameter) or 0.0)
            open_traits = _left_open(parameter, row) if kind.describes else open_traits
    return replace(parameter, grain=grain, open_traits=open_traits) if grain or open_traits else parameter


def _left_open(parameter: Parameter, row: Cells) -> frozenset[str]:
    """A device's units and limits are for its raw value, so they do not fit one that is scaled."""
    if parameter.scale != 1 or parameter.offset or not parameter.numeric:
        return frozenset({"priority"} - row.keys())
    together = [{"min", "max"}, {"lolo", "lo", "hi", "hihi"}]
    given = {*row, *(key for keys in together if keys & row.keys() for key in keys)}
    return (
        TRAITS
        - given
        - ({"states"} if "type" in row else set())
        - ({"decimals"} if parameter.type is Type.INT else set())
    )


def _check_instruments(parameters: Iterable[Parameter], settings: Settings | None, file: str, report: Report) -> None:
    first: dict[str, Parameter] = {}
    for parameter in parameters:
        link = settings.links.get(parameter.link) if settings else None
        other = first.setdefault(parameter.link, parameter)
        if link and link.scheme == "serial" and bool(other.address) != bool(parameter.address):
            rule = "on one serial link, every parameter has a query as its address, or none has and the device streams"
            report.add(file, parameter.line, f"{parameter.name} and {other.name} differ: {rule}")


def _with_references(parameter: Parameter, listed: Parameters) -> Parameter:
    """Spells the names of other parameters as the list does."""
    names = {}
    for column in ("readback", "parent"):
        if written := getattr(parameter, column):
            try:
                names[column] = listed[written].name
            except InputError as error:
                raise InputError(f"{column}: {error}") from None
    above, generations = listed.get(parameter.parent), 1
    while above and (above := listed.get(above.parent)):
        if (generations := generations + 1) > MOST_GENERATIONS:
            raise InputError(f"parent: the parents run in a circle, or more than {MOST_GENERATIONS} deep")
    if parameter.readback and (listed[parameter.readback].type is Type.TEXT) != (parameter.type is Type.TEXT):
        raise InputError("readback: text cannot be compared with a number")
    return replace(parameter, **names) if names else parameter  # type: ignore[arg-type]
