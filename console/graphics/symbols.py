"""Reads .symbols files, in which each symbol is written as DEFINE … WHEN … OTHERWISE … END."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import groupby
from typing import Any

from console import data_files
from console.graphics.statements import COLOURS, Statement, colour, compile_condition, compile_line
from console.language.expression_parser import Parser
from console.language.expressions import CLOCK_NAMES
from console.language.faults import InputError, Report, unknown
from console.language.quantities import parse_duration, parse_number
from console.language.textfile import numbered_lines
from console.language.tokens import NAME, Kind, Token, parse_pairs, tokenize

EXTENTS = ("data_min", "data_max", "data_floor")  # of an array or a trace; the last is the lowest above zero
# The variables that every symbol has. NaN stands for a number that is not known.
VARIABLES: dict[str, Any] = {
    **dict.fromkeys(("value", "min", "max", "lolo", "lo", "hi", "hihi", *EXTENTS), math.nan),
    **dict.fromkeys(("fraction", "ranged", "length", "alarm", "selected", "target", *CLOCK_NAMES), 0.0),
    **dict.fromkeys(("text", "units", "name", "description", "limit", "rehearsed", "peak"), ""),
    "trace": (),
    "forecast": (),
    "messages": (),
}
# The variables of a parameter that is bound to an option, as in sp.text.
BOUND_VARIABLES: dict[str, Any] = {
    "text": "",
    "units": "",
    "description": "",
    "trace": (),
    "forecast": (),
    **dict.fromkeys(EXTENTS, math.nan),
}
# These variables seldom have the same value twice, so shapes that depend on them are not cached.
FAST_CHANGING = frozenset({*"value fraction text trace forecast messages peak".split(), *EXTENTS, *CLOCK_NAMES})
_YES_NO = {"YES": 1.0, "NO": 0.0}
_NEVER_CACHED = ("SYMBOL", "TONE", "ZONE", "SAVE", "RESTORE")
Segments = list[tuple[bool, list[Statement]]]  # runs of commands; True marks a run that cannot be cached


def changes_often(variable: str) -> bool:
    return variable.rpartition(".")[2] in FAST_CHANGING


def _segments(statements: list[Statement], changing: set[str]) -> Segments:
    marked: list[tuple[bool, Statement]] = []
    for statement in statements:
        varies = statement.volatile or statement.live or statement.command in _NEVER_CACHED
        varies |= not changing.isdisjoint(statement.reads)
        varies |= statement.command == "ROTATE" and bool(marked) and marked[-1][0]  # the angle before it never recurs
        if varies and statement.command == "LET":
            changing.add(statement.name)
        marked.append((varies, statement))
    return [(varies, [statement for _, statement in run]) for varies, run in groupby(marked, key=lambda pair: pair[0])]


@dataclass(frozen=True)
class Branch:
    condition: Callable[..., Any] | None  # none for OTHERWISE
    volatile: bool
    line: int
    statements: list[Statement] = field(default_factory=list)


@dataclass
class Symbol:
    name: str
    file: str
    line: int
    defaults: dict[str, Any]
    always: list[Statement] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    reads: set[str] = field(default_factory=set)
    broken: bool = False

    @property
    def statements(self) -> list[Statement]:
        return [*self.always, *(statement for branch in self.branches for statement in branch.statements)]

    @cached_property
    def segments(self) -> list[Segments]:
        """The segments of the commands that are always drawn, and then those of each branch."""
        changing = set(filter(changes_often, self.reads))
        always = _segments(self.always, changing)
        return [always, *(_segments(branch.statements, set(changing)) for branch in self.branches)]

    def starting_values(self) -> dict[str, Any]:
        bound = {f"{option}.{key}": value for option in self.defaults for key, value in BOUND_VARIABLES.items()}
        return {**VARIABLES, **bound, **self.defaults}

    def option(self, key: str, token: Token) -> Any:
        """Reads an option's value as the kind that its default has."""
        if key not in self.defaults:
            raise InputError(f"{self.name} has {unknown('option', key, self.defaults)}")
        default = self.defaults[key]
        try:
            if isinstance(default, float):
                return _YES_NO[token.keyword] if token.keyword in _YES_NO else _number(token.text)
            return colour(token.text) if default in COLOURS or re.fullmatch("#[0-9a-f]{6}", default) else token.text
        except InputError as error:
            raise InputError(f"{key}: {error}") from None


def _number(text: str) -> float:
    if text.upper() == "NONE":
        return math.nan
    return parse_duration(text) if re.fullmatch(r"[\d.,]+(ms|[smhd])", text, re.I) else parse_number(text)


def _default(token: Token) -> Any:
    if token.kind is Kind.WORD:
        for read in (_number, colour):
            try:
                return read(token.text)
            except InputError:
                pass
    return token.text


def parse_symbols(text: str, file: str, report: Report) -> dict[str, Symbol]:
    """A symbol with a fault is kept and marked as broken, so that only the displays that use it are disabled."""
    symbols: dict[str, Symbol] = {}
    current: Symbol | None = None
    variables: dict[str, None] = {}
    for line, source in numbered_lines(text):
        keyword = re.split(r"[\s#(]", source, maxsplit=1)[0].upper()
        try:
            if keyword == "DEFINE":
                _report_missing_end(current, report)
                current = Symbol("", file, line, {})  # collects the lines even if the DEFINE line is faulty
                _define(current, tokenize(source)[1:], symbols)
                variables = dict.fromkeys(current.starting_values())
            elif not keyword and source.startswith("#"):
                continue
            elif current is None:
                raise InputError("this line stands outside DEFINE … END")
            elif keyword == "END":
                current = None
            elif keyword in ("WHEN", "OTHERWISE"):
                _add_branch(current, Parser(source), line, variables)
            elif variables or not current.broken:
                statements = compile_line(source, line, variables, current.reads)
                (current.branches[-1].statements if current.branches else current.always).extend(statements)
        except InputError as error:
            report.add(file, line, str(error))
            variables = {} if keyword == "DEFINE" else variables
            if current:
                current.broken = True
    _report_missing_end(current, report)
    return symbols


def _define(symbol: Symbol, tokens: list[Token], symbols: dict[str, Symbol]) -> None:
    if not tokens or not NAME.fullmatch(tokens[0].text):
        raise InputError("DEFINE needs the symbol's name")
    symbol.name = tokens[0].text.upper()
    first = symbols.setdefault(symbol.name.casefold(), symbol)
    if first is not symbol:
        first.broken = True
        raise InputError(f"{symbol.name} is already defined on line {first.line}")
    symbol.defaults = {key: _default(token) for key, token in parse_pairs(tokens[1:]).items()}


def _report_missing_end(symbol: Symbol | None, report: Report) -> None:
    if symbol is not None:
        symbol.broken = True
        report.add(symbol.file, symbol.line, f"DEFINE {symbol.name} has no END")


def _add_branch(symbol: Symbol, parser: Parser, line: int, variables: Mapping[str, None]) -> None:
    if symbol.branches and symbol.branches[-1].condition is None:
        raise InputError("nothing can follow OTHERWISE but its own commands and END")
    branch = Branch(None, False, line)
    if parser.name().upper() == "WHEN":
        condition, compiler = compile_condition(parser, variables)
        symbol.reads |= compiler.reads
        branch = Branch(condition, compiler.is_volatile(), line)
    parser.expect_end()
    symbol.branches.append(branch)


@cache
def master_library() -> Mapping[str, Symbol]:
    report = Report()
    symbols: dict[str, Symbol] = {}
    for path in sorted(data_files.SYMBOLS.glob("*.symbols")):
        symbols.update(parse_symbols(path.read_text(encoding="utf-8"), path.name, report))
    assert not report.faults, report.faults
    return symbols
