"""Reads the parameter list from its table."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from console.language.arrays import Array
from console.language.faults import InputError, Report, unknown
from console.language.invalid_readings import parse_rules
from console.language.notation import Notation
from console.language.parameter_index import Parameters
from console.language.parameters import ROLES, TRAITS, Parameter, Type, has_controls
from console.language.quantities import parse_duration, parse_table_number
from console.plant.full_width_cells import narrow_cells
from console.plant.links.kinds import KINDS, LINK_COLUMNS
from console.plant.links.modbus_address import SCHEMES, implied_type
from console.plant.option_types import parse_period
from console.plant.settings import BUILT_IN_LINKS, Settings
from console.plant.states_column import off_place, read_states
from console.plant.table_rows import Cells, named_rows

MOST_NAME_LENGTH = 100
MOST_PARENT_DEPTH = 32
_NUMBERS = "min max scale offset deadband slew tolerance lolo lo hi hihi alarm_deadband".split()
_TEXTS = "address units description readback parent advice simulate write pattern".split()
_OTHERS = "name link type states decimals access initial alarm_on priority event role invalid format was".split()
_DURATIONS = "period timeout alarm_delay max_age".split()
COLUMNS = (*_OTHERS, *_NUMBERS, *_DURATIONS, *_TEXTS)
_YES_NO = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}
_ACCESS = {"r": "r", "ro": "r", "rw": "rw", "r/w": "rw", "w": "w", "wo": "w"}


def read_parameters(path: Path, file: str, settings: Settings | None, report: Report, encoding: str = "") -> Parameters:
    """Reads the list, and reports each faulty row. Without settings, the names of links are not checked."""
    links = settings.links if settings else ()
    rows, mark = named_rows(path, file, COLUMNS, ("name", "link"), (*_NUMBERS, "initial"), report, encoding, links)
    narrow_cells([row for _, row in rows], settings)
    found: dict[str, Parameter] = {}
    for line, row in rows:
        with report.at(file, line):
            name = _name(row)
            if first := found.get(name.casefold()):
                raise InputError(f"{name} is already on line {first.line}")
            # A stand-in keeps the name known, so that one bad cell does not fault every use of the parameter.
            found[name.casefold()] = Parameter(name, "sim", writable=True, line=line)
            parameter = found[name.casefold()] = _parameter(row, line, mark, _default_type(row, settings))
            found[name.casefold()] = _checked_for_link(parameter, row, settings)
    _check_instruments(found.values(), settings, file, report)
    _check_former_names(found, file, report)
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


def _default_type(row: Cells, settings: Settings | None) -> Type:
    """The type of a row that gives none. A Modbus address shows when it holds text or an array."""
    link = settings.links.get(row.get("link", "").casefold()) if settings else None
    implied = implied_type(row.get("address", "")) if link and link.scheme in SCHEMES else None
    return implied or Type.REAL


def _parameter(row: Cells, line: int, mark: str, default_type: Type) -> Parameter:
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
    kind = cell("type", _choice({kind.value: kind for kind in Type})) or (
        Type.ENUM if "states" in row else default_type
    )
    notation = cell("format", _choice({notation.value: notation for notation in Notation}), Notation.FIXED)
    access, (states, codes) = cell("access", _choice(_ACCESS), "r"), read_states(kind, row.get("states", ""))
    fractions = notation.floats or (kind in (Type.REAL, Type.ARRAY) and notation is Notation.FIXED)
    given: dict[str, Any] = {
        **{column: row.get(column) for column in _TEXTS},
        **{column: cell(column, number) for column in _NUMBERS},
        "period": cell("period", parse_period),
        "max_age": cell("max_age", parse_period),
        "timeout": cell("timeout", parse_period),
        "alarm_delay": cell("alarm_delay", lambda text: 0.0 if text == "0" else parse_duration(text)),
        "decimals": cell("decimals", whole(0, 12)) if fractions else 0,
        "priority": cell("priority", whole(1, 4)),
        "writable": "w" in access,
        "readable": "r" in access,
        "role": cell("role", _choice({role: role for role in ROLES[2:]})),
        "event": cell("event", _choice(_YES_NO)),
        "states": states,
        "codes": codes,
        "off_place": off_place(states, codes),
        "notation": notation,
        "invalid": cell("invalid", lambda text: parse_rules(text, number, words=kind is Type.TEXT)),
        "was": cell("was", lambda text: tuple(_name({"name": old.strip()}) for old in text.split("|") if old.strip())),
    }
    known = {column: value for column, value in given.items() if value is not None}
    parameter = Parameter(row["name"], row["link"].casefold(), type=kind, line=line, **known)
    _check_numbers(parameter)
    _check_type(parameter, row)

    def value(text: str) -> Any:
        if kind is Type.ARRAY:
            return Array.parse(text)
        found = number(text) if parameter.numeric else parameter.parse(text)
        parameter.check(found)
        return found

    if "alarm_on" in row and not parameter.states:
        raise InputError("alarm_on names a state; a number takes lolo, lo, hi and hihi")
    return replace(parameter, initial=cell("initial", value), alarm_on=cell("alarm_on", value))


def _check_type(parameter: Parameter, row: Cells) -> None:
    if parameter.notation is not Notation.FIXED and not (parameter.numeric or parameter.type is Type.ARRAY):
        raise InputError(f"format: {parameter.notation.value} is for numbers, not for the type {parameter.type.value}")
    if parameter.type is Type.ARRAY:
        if parameter.writable:
            raise InputError("an array is read-only")
        if wrong := [key for key in ("lolo", "lo", "hi", "hihi", "readback") if key in row]:
            way_out = f"put it on a calc parameter, such as max({parameter.name})"
            raise InputError(f"{wrong[0]}: an array has none; {way_out}")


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
    if parameter.slew and not parameter.readable:
        raise InputError("slew: a ramp starts from the present value, and a write-only parameter has none")
    if parameter.slew is not None and (parameter.slew <= 0 or not parameter.numeric):
        raise InputError("slew is a rate above zero, for a number")


def _checked_for_link(parameter: Parameter, row: Cells, settings: Settings | None) -> Parameter:
    whole = parameter.type is Type.INT or (parameter.numeric and parameter.notation in (Notation.HEX, Notation.BIN))
    grain, device_columns = float(whole), frozenset[str]()
    if parameter.link == "calc":
        if not parameter.address:
            raise InputError("a calc parameter needs its expression in the address column")
        if parameter.writable or parameter.simulate:
            raise InputError("a calc parameter follows its expression; it cannot be rw or have simulate")
    elif settings and parameter.link not in BUILT_IN_LINKS:
        if parameter.link not in settings.links:
            raise unknown("link", parameter.link, [*BUILT_IN_LINKS, *settings.links])
        if kind := KINDS.get(scheme := settings.links[parameter.link].scheme):
            if unread := [column for column in LINK_COLUMNS if column in row and column not in kind.columns]:
                raise InputError(f"{unread[0]}: a {scheme}:// link does not read this column")
            if own_grain := kind.check_parameter(parameter):
                grain = max(grain, own_grain)
                parameter = replace(parameter, raw_is_whole=own_grain == abs(parameter.scale))
            device_columns = _left_open(parameter, row) if kind.describes else device_columns
    return replace(parameter, grain=grain, device_columns=device_columns) if grain or device_columns else parameter


def _left_open(parameter: Parameter, row: Cells) -> frozenset[str]:
    """The columns that the device may fill. Its units and limits are for the raw value, so a scaled row takes none."""
    if parameter.scale != 1 or parameter.offset or not parameter.numeric or not parameter.readable:
        return frozenset({"priority"} - row.keys())
    together = [{"min", "max"}, {"lolo", "lo", "hi", "hihi"}]
    given = {*row, *(key for keys in together if keys & row.keys() for key in keys)}
    if "type" in row:
        given.add("states")
    if parameter.type is Type.INT or "format" in row:
        given.add("decimals")
    return TRAITS - given


def _check_instruments(parameters: Iterable[Parameter], settings: Settings | None, file: str, report: Report) -> None:
    first: dict[str, Parameter] = {}
    for parameter in (parameter for parameter in parameters if parameter.readable):
        link = settings.links.get(parameter.link) if settings else None
        other = first.setdefault(parameter.link, parameter)
        if link and link.scheme == "serial" and bool(other.address) != bool(parameter.address):
            rule = "on one serial link, every parameter has a query as its address, or none has and the device streams"
            report.add(file, parameter.line, f"{parameter.name} and {other.name} differ: {rule}")


def _check_former_names(found: Mapping[str, Parameter], file: str, report: Report) -> None:
    """Checks that each name in `was` is unique, since what was stored under a name can follow only one parameter."""
    taken = dict(found)
    for parameter in found.values():
        for name in parameter.was:
            if (other := taken.setdefault(name.casefold(), parameter)) is not parameter:
                report.add(file, parameter.line, f"was: {name} already belongs to {other.name}, on line {other.line}")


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
        if (generations := generations + 1) > MOST_PARENT_DEPTH:
            raise InputError(f"parent: the parents run in a circle, or more than {MOST_PARENT_DEPTH} deep")
    if parameter.readback and (listed[parameter.readback].type is Type.TEXT) != (parameter.type is Type.TEXT):
        raise InputError("readback: text cannot be compared with a number")
    if parameter.readback and ((back := listed[parameter.readback]).type is Type.ARRAY or not back.readable):
        raise InputError(f"readback: {back.name} is {'an array' if back.readable else 'write-only'}")
    return replace(parameter, **names) if names else parameter  # type: ignore[arg-type]
