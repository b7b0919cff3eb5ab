"""Parses an expression into a tree."""

import math
import re
from dataclasses import dataclass
from enum import Enum, auto

from console.language.faults import InputError, shorten

MOST_DEPTH = 32
MOST_PIECES = 1000

_PIECE = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))
      | (?P<name>[\w.]+) | \[(?P<bracketed>[^\]]+)\]
      | "(?P<string>(?:[^"]|"")*)" | '(?P<single>[^']*)' | “(?P<curly>[^”]*)”
      | (?P<colour>\#[0-9a-fA-F]{6}\b)
      | (?P<sign>\*\*|<>|<=|>=|=>|==|!=|[-−+*/%^<>=(),])
      | (?P<end>\#.*|$)
    )""",
    re.X | re.S,
)
_COMPARISONS = {"<": "<", ">": ">", "<=": "<=", ">=": ">=", "=>": ">=", "=": "==", "==": "==", "<>": "!=", "!=": "!="}
_KEYWORDS = {"and", "or", "not", "if", "else"}


class Form(Enum):
    NUMBER = auto()
    STRING = auto()
    NAME = auto()
    CALL = auto()
    NEGATE = auto()
    NOT = auto()
    POWER = auto()
    PRODUCT = auto()
    SUM = auto()
    COMPARE = auto()
    AND = auto()
    OR = auto()
    CHOICE = auto()  # parts: condition, then, else


@dataclass(frozen=True, slots=True)
class Node:
    form: Form
    text: str = ""
    parts: tuple["Node", ...] = ()
    signs: tuple[str, ...] = ()  # the operators between the parts of a chain


class Parser:
    """A cursor over one line. Callers read their own grammar around the expressions in it."""

    def __init__(self, line: str) -> None:
        self._pieces = _split(line)
        self._index = 0
        self._depth = 0

    @property
    def at_end(self) -> bool:
        return self._pieces[self._index][0] == "end"

    def peek(self, ahead: int = 0) -> tuple[str, str]:
        return self._pieces[min(self._index + ahead, len(self._pieces) - 1)]

    def accept(self, *signs: str) -> str:
        kind, text = self._pieces[self._index]
        if kind == "sign" and text in signs:
            self._index += 1
            return text
        return ""

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            raise self.unexpected(f"'{sign}'")

    def expect_end(self) -> None:
        if not self.at_end:
            hint = "; an expression takes a decimal point, not a comma" if self.peek() == ("sign", ",") else ""
            raise InputError(f"{self.unexpected('the end')}{hint}")

    def name(self) -> str:
        kind, text = self.peek()
        if kind != "name":
            raise self.unexpected("a name")
        self._index += 1
        return text

    def file_name(self) -> str:
        """A name that may hold hyphens or be quoted, as a file's does."""
        start = self._index
        while self.peek()[0] in ("name", "number", "string") or self.peek() == ("sign", "-"):
            self._index += 1
        if start == self._index:
            raise self.unexpected("a name")
        return "".join(text for _, text in self._pieces[start : self._index])

    def unexpected(self, wanted: str) -> InputError:
        found = "the end of the line" if self.at_end else f"'{shorten(self.peek()[1], 30)}'"
        return InputError(f"expected {wanted} but found {found}")

    def expression(self) -> Node:
        self._descend()
        node = self._chain(0)
        if self.accept("if"):
            condition = self._chain(0)
            self.expect("else")
            node = Node(Form.CHOICE, parts=(condition, node, self.expression()))
        self._depth -= 1
        return node

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise InputError(f"the expression nests deeper than the limit of {MOST_DEPTH}")

    def _chain(self, level: int) -> Node:
        if level == len(_LEVELS):
            return self._unary()
        form, signs = _LEVELS[level]
        if form is Form.COMPARE and self.accept("not"):
            self._descend()
            node = Node(Form.NOT, parts=(self._chain(level),))
            self._depth -= 1
            return node
        parts, between = [self._chain(level + 1)], []
        while sign := self.accept(*signs):
            between.append(_COMPARISONS.get(sign, sign))
            parts.append(self._chain(level + 1))
        return Node(form, parts=tuple(parts), signs=tuple(between)) if between else parts[0]

    def _unary(self) -> Node:
        self._descend()
        if sign := self.accept("-", "+"):
            node = Node(Form.NEGATE, parts=(self._unary(),)) if sign == "-" else self._unary()
        else:
            self._depth -= 1  # an atom's own brackets count for it
            node = self._atom()
            self._depth += 1
            if self.accept("**", "^"):
                node = Node(Form.POWER, parts=(node, self._unary()))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self.accept("("):
            node = self.expression()
            self.expect(")")
            return node
        kind, text = self.peek()
        if kind in ("sign", "end"):
            raise self.unexpected("a value")
        self._index += 1
        if kind == "name" and self.accept("("):
            arguments: list[Node] = []
            while not self.accept(")"):
                if arguments and not self.accept(","):
                    raise self.unexpected("',' or ')'")
                arguments.append(self.expression())
            return Node(Form.CALL, text.casefold(), tuple(arguments))
        return Node({"number": Form.NUMBER, "string": Form.STRING, "name": Form.NAME}[kind], text)


_LEVELS: tuple[tuple[Form, tuple[str, ...]], ...] = (
    (Form.OR, ("or",)),
    (Form.AND, ("and",)),
    (Form.COMPARE, tuple(_COMPARISONS)),
    (Form.SUM, ("+", "-")),
    (Form.PRODUCT, ("*", "/", "%")),
)


def _split(line: str) -> list[tuple[str, str]]:
    pieces: list[tuple[str, str]] = []
    position = depth = 0
    while len(pieces) <= MOST_PIECES:
        found = _PIECE.match(line, position)
        if not found:
            rest = line[position:].strip()
            cause = "the quote is not closed" if rest[0] in "\"'“" else "cannot read"
            raise InputError(f"{cause}: {shorten(rest, 30)}")
        kind = found.lastgroup or "end"
        text, position = found[kind], found.end()
        if kind == "end" or (kind == "colour" and not depth and pieces[-1:] != [("sign", "=")]):
            return [*pieces, ("end", "")]
        if kind == "number" and not math.isfinite(float(text)):
            raise InputError(f"{shorten(text, 30)} is too large")
        if kind == "name" and text.casefold() in _KEYWORDS:
            kind, text = "sign", text.casefold()
        elif kind == "sign":
            text = text.replace("−", "-")
            depth += (text == "(") - (text == ")")
        elif kind == "string":
            text = text.replace('""', '"')
        elif kind != "number":
            kind = "name" if kind in ("name", "bracketed") else "string"
        pieces.append((kind, text))
    raise InputError(f"the expression has more than the limit of {MOST_PIECES} parts")


def parse_expression(text: str) -> Node:
    parser = Parser(text)
    node = parser.expression()
    parser.expect_end()
    return node
