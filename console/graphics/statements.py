"""Compiles lines of displayable commands, as they stand in backgrounds and symbols."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from console.graphics.shapes import HEX_COLOUR, PURE_COLOURS, THEME_COLOURS
from console.language.expression_parser import Form, Node, Parser, parse_expression
from console.language.expressions import Compiler, function_of
from console.language.faults import InputError, shorten, unknown

# Each command with its arguments. After a colon comes the kind: text, colour, name, data, or a list of words.
# A number is the default, ? marks an optional argument, and … repeats the last pair.
SIGNATURES = {
    "BCOLOR": "colour:colour",
    "FCOLOR": "colour:colour",
    "BLINK": "state:ON|OFF",
    "VIDEO": "state:NORMAL|REVERSE",
    "CURSOR": "x y",
    "DEVICE": "number",
    "TONE": "ms",
    "SAVE": "name:name",
    "RESTORE": "name:name",
    "POINT": "x y",
    "VECTOR": "x0 y0 x1 y1",
    "CIRCLE": "x y r",
    "FILL": "x y",
    "HBAR": "x0 y0 x width",
    "VBAR": "x0 y0 y width",
    "TEXT": "x y string:text ?width",
    "SYMBOL": "x y name:name",
    "WIDTH": "width",
    "DASH": "state:ON|OFF",
    "FONT": "size ?weight:NORMAL|BOLD",
    "ALIGN": "across:LEFT|CENTER|RIGHT ?down:TOP|MIDDLE|BOTTOM",
    "ROTATE": "degrees ?x ?y",
    "RECT": "x y w h ?radius",
    "BLOCK": "x y w h ?radius",
    "DISC": "x y r",
    "ARC": "x y r from to",
    "PIE": "x y r from to",
    "LINE": "x0 y0 x1 y1 …",
    "POLYGON": "x0 y0 x1 y1 x2 y2 …",
    "SOLID": "x0 y0 x1 y1 x2 y2 …",
    "READOUT": "x y w string:text ?units:text",
    "IMAGE": "x y w h name:name",
    "PLOT": "x y w h trace:data seconds low high ?log",
    "WAVE": "x y w h array:data low high ?against:data ?log",
    "LIST": "x y w h lines:data",
    "ZONE": "x y w h step",
}
WORDS = ("ON", "OFF", "NORMAL", "REVERSE", "BOLD", "LEFT", "CENTER", "RIGHT", "TOP", "MIDDLE", "BOTTOM")
COLOURS = (*PURE_COLOURS, *THEME_COLOURS)
_NAMED = frozenset(COLOURS)
_VALUE_VARIABLES = frozenset({"value", "fraction", "text"})
_FIELD = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")
_SPEC = re.compile(r"[<>^]?[+ ]?z?0?\d{0,2},?(?:\.\d{1,2})?[eEfgG%dxXbo]?")


@dataclass(frozen=True, slots=True)
class Statement:
    """One compiled displayable command. `arguments` and `condition` are functions of the symbol's variables."""

    command: str  # or LET
    arguments: Callable[..., tuple[Any, ...]]
    condition: Callable[..., Any] | None
    line: int
    name: str = ""  # of the variable, symbol, picture or saved image
    options: tuple[str, ...] = ()  # the options that SYMBOL passes, after its x and y
    volatile: bool = False  # the statement draws differently when the value changes
    live: bool = False  # a READOUT of `text`, which can change without the symbol being worked out again
    reads: frozenset[str] = frozenset()


class DrawingCompiler(Compiler):
    """Names are the symbol's variables and options, colours, and words such as ON."""

    def __init__(self, variables: Collection[str]) -> None:
        super().__init__()
        self.variables = variables

    def name(self, text: str) -> str:
        if text.casefold() in self.variables:
            self.reads.add(text.casefold())
            return f"v[{text.casefold()!r}]"
        word = text.upper().replace("CENTRE", "CENTER")
        if word in COLOURS or word in WORDS:
            return repr(word)
        if constant := self.constant(text):
            return constant
        raise unknown("option, variable or colour", text, [*self.variables, *COLOURS, *WORDS])

    def string(self, text: str) -> str:
        """A string's {expression:format} fields are filled in."""
        parts, position = [], 0
        for field in _FIELD.finditer(text):
            parts.append(repr(text[position : field.start()] + (field[0][0] if field[1] is None else "")))
            position = field.end()
            if field[1] is not None:
                expression, _, spec = field[1].partition(":")
                if not _SPEC.fullmatch(spec) or (spec[-1:] in tuple("dxXbo") and "." in spec):
                    raise InputError(f"cannot read the format :{shorten(spec)}; write such as {{value:.1f}}")
                parts.append(f"show({self.source(parse_expression(expression))}, {spec!r})")
        return f"''.join([{', '.join(parts)}, {text[position:]!r}])[:1000]" if parts else repr(text)

    def is_volatile(self) -> bool:
        return not self.reads.isdisjoint(_VALUE_VARIABLES)


def compile_condition(parser: Parser, variables: Collection[str]) -> tuple[Callable[..., Any], DrawingCompiler]:
    compiler = DrawingCompiler(variables)
    return function_of(compiler.source(parser.expression())), compiler


def compile_line(text: str, line: int, variables: dict[str, None], reads: set[str]) -> list[Statement]:
    """The commands of one line. A closing `IF condition` holds for them all. LET adds to `variables`."""
    parser = Parser(text)
    if parser.peek()[1].upper() == "LET" and parser.peek(1)[0] == "name":
        parser.name()
        name = parser.name().casefold()
        parser.expect("=")
        compiler = DrawingCompiler(variables)
        function = function_of(f"({compiler.source(parser.expression())},)")
        parser.expect_end()
        variables[name] = None
        reads |= compiler.reads
        volatile = compiler.is_volatile() or name in _VALUE_VARIABLES
        return [Statement("LET", function, None, line, name, volatile=volatile, reads=frozenset(compiler.reads))]
    calls = []
    while not parser.at_end and parser.peek() != ("sign", "if"):
        calls.append(_read_call(parser))
    condition, guard = compile_condition(parser, variables) if parser.accept("if") else (None, DrawingCompiler(()))
    parser.expect_end()
    reads |= guard.reads
    statements = []
    for command, nodes, options in calls:
        compiler = DrawingCompiler(variables)
        live = command == "READOUT" and len(nodes) > 3 and (nodes[3].form, nodes[3].text.lower()) == (Form.NAME, "text")
        live = live and "text" in variables
        name, sources = _compile_arguments(command, nodes, compiler, live)
        sources += [compiler.source(node) for node in options.values()]
        function = function_of(f"({''.join(source + ', ' for source in sources)})")
        volatile = compiler.is_volatile() or guard.is_volatile()
        own = frozenset(compiler.reads | guard.reads)
        statements.append(Statement(command, function, condition, line, name, tuple(options), volatile, live, own))
        reads |= compiler.reads
    return statements


def _read_call(parser: Parser) -> tuple[str, list[Node], dict[str, Node]]:
    if parser.peek()[0] != "name":
        raise parser.unexpected("a displayable command")
    written = parser.name()
    command = written.upper().replace("COLOUR", "COLOR")
    if command not in SIGNATURES:
        raise unknown("displayable command", written, SIGNATURES)
    parser.expect("(")
    nodes: list[Node] = []
    options: dict[str, Node] = {}
    kinds = [word.partition(":")[2] for word in SIGNATURES[command].split()]
    while not parser.accept(")"):
        if (nodes or options) and not parser.accept(","):
            raise parser.unexpected("',' or ')'")
        if command == "SYMBOL" and len(nodes) == 3:
            key = parser.name().casefold()
            parser.expect("=")
            options[key] = parser.expression()
        elif kinds[len(nodes) : len(nodes) + 1] == ["name"]:
            nodes.append(Node(Form.STRING, parser.file_name()))
        else:
            nodes.append(parser.expression())
    return command, nodes, options


def _compile_arguments(command: str, nodes: list[Node], compiler: DrawingCompiler, live: bool) -> tuple[str, list[str]]:
    words = SIGNATURES[command].split()
    repeats = words[-1] == "…"
    fewest = sum(not word.startswith(("?", "…")) for word in words)
    if len(nodes) < fewest or (len(nodes) % 2 if repeats else len(nodes) > len(words)):
        names = ", ".join(word.partition(":")[0] for word in words)
        shown = re.sub(r", \?(\w+)", r"[, \1]", names)
        raise InputError(f"{command} takes ({shown}), not {len(nodes)} argument{'' if len(nodes) == 1 else 's'}")
    name, sources = "", []
    for index, node in enumerate(nodes):
        kind = words[min(index, len(words) - 1)].partition(":")[2]
        if kind == "name":
            name = node.text.casefold()
            continue
        if node.form is Form.NAME and "|" in kind and node.text.upper() in kind.split("|"):
            node = Node(Form.STRING, node.text.upper())  # here LEFT is the word, even if a variable is called left
        source = "v['text']" if live and index == 3 else compiler.source(node)
        if source.startswith("'") and not source.startswith("''.join"):
            _check_literal(command, kind, node.text if node.form is Form.STRING else source.strip("'"))
        elif node.form is Form.NUMBER and kind == "colour":
            raise InputError(f"{node.text} is not a colour")
        sources.append(f"show({source})" if kind == "text" else source)
    return name, sources


def _check_literal(command: str, kind: str, text: str) -> None:
    if kind == "colour":
        colour(text)
    elif "|" in kind and text.upper() not in kind.split("|"):
        raise InputError(f"{command} takes {' or '.join(kind.split('|'))}, not {shorten(text)}")
    elif kind in ("", "data"):
        raise InputError(f"{command} needs a number where it has {shorten(text)}")


def colour(value: object) -> str:
    """A colour's name in capitals, or #rrggbb."""
    text = str(value)
    if text in _NAMED:
        return text
    if text.upper() in COLOURS:
        return text.upper()
    if HEX_COLOUR.fullmatch(text):
        return text.lower()
    close = get_close_matches(text.upper(), COLOURS, n=1, cutoff=0.8)
    way_out = f"did you mean {close[0]}?" if close else "write #rrggbb, or a name such as BLUE or MUTED"
    raise InputError(f"no colour {shorten(text)}; {way_out}")
