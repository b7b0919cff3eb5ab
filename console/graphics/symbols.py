"""Symbol libraries: DEFINE … WHEN … OTHERWISE … END."""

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
# What a symbol knows without being told. NaN stands for a number that is not known.
VARIABLES: dict[str, Any] = {
    **dict.fromkeys(("value", "min", "max", "lolo", "lo", "hi", "hihi", *EXTENTS), math.nan),
    **dict.fromkeys(("fraction", "ranged", "length", "alarm", "selected", "target", *CLOCK_NAMES), 0.0),
    **dict.fromkeys(("text", "units", "name", "description", "limit", "rehearsed", "peak"), ""),
    "trace": (),
    "forecast": (),
    "messages": (),
}
# What it knows of a parameter that is bound to an option, as in sp.text.
BOUND_VARIABLES: dict[str, Any] = {
    "text": "",
    "units": "",
    "description": "",
    "trace": (),
    "forecast": (),
    **dict.fromkeys(EXTENTS, math.nan),
}
# These seldom have the same value twice, so nothing that depends on them is remembered.
RESTLESS = frozenset({"value", "fraction", "text", "trace", "forecast", "messages", "peak", *EXTENTS, *CLOCK_NAMES})
_YES_NO = {"YES": 1.0, "NO": 0.0}
_NEVER_REMEMBERED = ("SYMBOL", "TONE", "ZONE", "SAVE", "RESTORE")
Stretches = list[tuple[bool, list[Statement]]]  # runs of commands, each with whether it is restless


def is_restless(variable: str) -> bool:
    return variable.rpartition(".")[2] in RESTLESS


def _stretches(statements: list[Statement], restless: set[str]) -> Stretches:
    marked: list[tuple[bool, Statement]] = []
    for each in statements:
        moves = each.volatile or each.live or each.command in _NEVER_REMEMBERED or not restless.isdisjoint(each.reads)
        moves |= each.command == "ROTATE" and bool(marked) and marked[-1][0]  # it ends an angle that never recurs
        restless.update([each.name] * (moves and each.command == "LET"))
        marked.append((moves, each))
    return [(moves, [each for _, each in run]) for moves, run in groupby(marked, key=lambda pair: pair[0])]


@dataclass(frozen=True)
class Record:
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
    records: list[Record] = field(default_factory=list)
    reads: set[str] = field(default_factory=set)
    broken: bool = False

    @property
    def statements(self) -> list[Statement]:
        return [*self.always, *(statement for record in self.records for statement in record.statements)]

    @cached_property
    def stretches(self) -> list[Stretches]:
        """Of what is always drawn, and then of each record."""
        restless = set(filter(is_restless, self.reads))
        always = _stretches(self.always, restless)
        return [always, *(_stretches(record.statements, set(restless)) for record in self.records)]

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
                _close(current, report)
                current = Symbol("", file, line, {})  # takes the lines of a definition whose head cannot be read
                _define(current, tokenize(source)[1:], symbols)
                variables = dict.fromkeys(current.starting_values())
            elif not keyword and source.startswith("#"):
                continue
            elif current is None:
                raise InputError("this line stands outside DEFINE … END")
            elif keyword == "END":
                current = None
            elif keyword in ("WHEN", "OTHERWISE"):
                _add_record(current, Parser(source), line, variables)
            elif variables or not current.broken:
                statements = compile_line(source, line, variables, current.reads)
                (current.records[-1].statements if current.records else current.always).extend(statements)
        except InputError as error:
            report.add(file, line, str(error))
            variables = {} if keyword == "DEFINE" else variables
            if current:
                current.broken = True
    _close(current, report)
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


def _close(symbol: Symbol | None, report: Report) -> None:
    if symbol is not None:
        symbol.broken = True
        report.add(symbol.file, symbol.line, f"DEFINE {symbol.name} has no END")


def _add_record(symbol: Symbol, parser: Parser, line: int, variables: Mapping[str, None]) -> None:
    if symbol.records and symbol.records[-1].condition is None:
        raise InputError("nothing can follow OTHERWISE but its own commands and END")
    record = Record(None, False, line)
    if parser.name().upper() == "WHEN":
        condition, compiler = compile_condition(parser, variables)
        symbol.reads |= compiler.reads
        record = Record(condition, compiler.is_volatile(), line)
    parser.expect_end()
    symbol.records.append(record)


@cache
def master_library() -> Mapping[str, Symbol]:
    report = Report()
    symbols: dict[str, Symbol] = {}
    for path in sorted(data_files.SYMBOLS.glob("*.symbols")):
        symbols.update(parse_symbols(path.read_text(encoding="utf-8"), path.name, report))
    assert not report.faults, report.faults
    return symbols
