"""Reads a .panel file: one page of a station, with the parameters that it shows and the commands of its touches."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field

from console.language.command_library import Library
from console.language.command_syntax import Incomplete
from console.language.faults import InputError, Report, unknown
from console.language.parameters import Parameter
from console.language.readings import Value
from console.language.textfile import numbered_lines
from console.language.tokens import Token, join, tokenize
from console.station.grid import BLANK, CODE_PAGE, COLOURS, COLUMNS, PAGE_ROWS, Rows, blank_rows, to_bytes, write_text
from console.station.tables import BUTTONS, METERS, Tables, number
from console.station.terminal import MOST_LINE_BYTES

MOST_LINES = 2000
PANEL_METERS = METERS - 2  # a panel may use these; the host keeps the last two for alarms and answers
_VERBS = ("TX", "LN", "BX", "AB", "AS", "AM", "XB", "XM", "SB", "SM")
_ALLOWED_KINDS = ("process", "procedure", "alarm", "plant")
_ALSO_ALLOWED = ("signin", "signout", "tag", "untag")
_ONLY_AT_A_CONSOLE = ("record", "procedures", "statistics")


@dataclass
class Panel:
    name: str
    rows: Rows = field(default_factory=lambda: blank_rows(PAGE_ROWS))
    tables: Tables = field(default_factory=Tables)
    assignments: list[str] = field(default_factory=list)  # AB and AS, as they go on the line
    shown: dict[str, tuple[Parameter, Value | None]] = field(default_factory=dict)  # by TB,n or TM,n; with its state
    commands: dict[str, str] = field(default_factory=dict)


def check_command(tokens: list[Token], library: Library, panels: Collection[str]) -> None:
    """Raises InputError unless a station may give this command. Raises Incomplete if the command is unfinished."""
    if tokens[0].keyword == "DISPLAY":
        if len(tokens) != 2 or tokens[1].text.casefold() not in panels:
            raise unknown("panel", join(tokens[1:]) or "is named", panels)
        return
    for form in library.forms_of(tokens[0]):
        if (form.kind not in _ALLOWED_KINDS and form.name not in _ALSO_ALLOWED) or form.name in _ONLY_AT_A_CONSOLE:
            raise InputError(f"{form.verb} cannot be given from a station")
    library.parse(tokens)


def read_panel(name: str, text: str, file: str, library: Library, panels: Collection[str], report: Report) -> Panel:
    panel, lines = Panel(name), numbered_lines(text)
    if len(lines) > MOST_LINES:
        raise InputError(f"has more than the limit of {MOST_LINES} lines", lines[MOST_LINES][0])
    bound = {}
    for place, line in lines:
        with report.at(file, place):
            if line.strip() and not line.lstrip().startswith("#"):
                verb, _, rest = line.strip().partition(",")
                if (verb := verb.strip().upper()) not in _VERBS:
                    raise unknown("kind of line", verb, _VERBS)
                if verb[0] in "XS":
                    bound[place] = _bind(panel, verb, rest, library, panels)
                else:
                    (_assign if verb[0] == "A" else _draw)(panel, verb, rest)
    for place, touch in bound.items():
        if (item := panel.tables.named(touch)) is None:
            report.add(file, place, f"no A{touch[1]} line assigns number {touch[3:]}")
        elif touch in panel.commands and not item.enabled:
            report.add(file, place, f"number {touch[3:]} cannot be touched; give its A{touch[1]} line the attribute E")
    return panel


def _assign(panel: Panel, verb: str, rest: str) -> None:
    rest = rest if verb == "AM" else rest.partition("#")[0].replace(" ", "")
    if verb == "AM":
        number(rest.partition(",")[0], "a panel's meter", 1, PANEL_METERS)
    if len(rest) > MOST_LINE_BYTES - 10:
        raise InputError(f"a station takes at most {MOST_LINE_BYTES - 10} characters after the command")
    panel.tables.carry_out(verb, rest)
    if verb != "AM":
        panel.assignments.append(f"{verb},{rest}")


def _bind(panel: Panel, verb: str, rest: str, library: Library, panels: Collection[str]) -> str:
    first, _, rest = rest.partition(",")
    n = number(first, "a button" if verb[1] == "B" else "a meter", 1, BUTTONS if verb[1] == "B" else PANEL_METERS)
    touch, table = f"T{verb[1]},{n}", panel.commands if verb[0] == "S" else panel.shown
    if touch in table:
        raise InputError(f"{verb},{n} is given twice")
    if verb[0] == "X":
        name, _, state = (part.strip() for part in rest.partition("#")[0].partition(","))
        parameter = library.vocabulary.parameters[name]
        panel.shown[touch] = parameter, parameter.parse(state) if state else None
    elif tokens := tokenize(rest):
        with suppress(Incomplete):  # the station asks for the rest
            check_command(tokens, library, panels)
        panel.commands[touch] = join(tokens)
    else:
        raise InputError(f"the form is {verb},number,command")
    return touch


def _draw(panel: Panel, verb: str, rest: str) -> None:
    cells = rest.split(",", 3) if verb == "TX" else [*rest.partition("#")[0].split(","), ""][:5]
    if len(cells) != (4 if verb == "TX" else 5):
        raise InputError(f"the form is {'TX,x,y,colour,text' if verb == 'TX' else verb + ',x0,y0,x1,y1[,colour]'}")
    codes = cells[2 if verb == "TX" else 4].strip()
    if not (found := re.fullmatch(f"([{COLOURS}]?)([{COLOURS.lower()}]?)(F?)", codes)):
        raise InputError(f"a colour is one of {COLOURS}, then a small one for behind it, then F to blink; not {codes}")
    pen = BLANK._replace(ink=found[1] or "W", paper=found[2].upper() or "K", blink=bool(found[3]))
    x, y = number(cells[0], "x", 0, COLUMNS - 1), number(cells[1], "y", 0, PAGE_ROWS - 1)
    if verb == "TX":
        if x + len(cells[3]) > COLUMNS:
            raise InputError("the text would reach past the edge of the screen")
        if lacking := [c for c in cells[3] if c != "?" and to_bytes(c) == b"?"]:
            raise InputError(f"a station has no character {lacking[0]}; it has those of code page {CODE_PAGE[2:]}")
        write_text(panel.rows, x, y, cells[3], pen)
        return
    right, bottom = number(cells[2], "x1", x, COLUMNS - 1), number(cells[3], "y1", y, PAGE_ROWS - 1)
    if (verb == "LN") != (x == right or y == bottom):
        raise InputError("LN draws a horizontal or a vertical line, and BX a box")
    for row in range(y, bottom + 1):
        ends = "┌─┐" if row == y else "└─┘" if row == bottom else "│ │"
        if verb == "LN":
            write_text(panel.rows, x, row, "│" if y < bottom else "─" * (right - x + 1), pen)
        elif ends[1] == " ":
            write_text(panel.rows, x, row, ends[0], pen)
            write_text(panel.rows, right, row, ends[2], pen)
        else:
            write_text(panel.rows, x, row, ends[0] + ends[1] * (right - x - 1) + ends[2], pen)
