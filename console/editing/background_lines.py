"""Finds and changes the commands in a background's line. Only plain numbers can be moved."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from console.editing.display_lines import number
from console.graphics.statements import SIGNATURES

_PIECE = re.compile(r'"(?:[^"]|"")*"|\'[^\']*\'|“[^”]*”|#[0-9a-fA-F]{6}\b|#.*|\w+\s*\(|[(),]|\w+')
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
STYLES = ("FCOLOR", "WIDTH", "FONT", "ALIGN", "DASH")


class Call(NamedTuple):
    name: str
    start: int
    end: int
    arguments: tuple[tuple[int, int], ...]  # the start and the end of each

    def texts(self, line: str) -> list[str]:
        return [line[start:end] for start, end in self.arguments]

    def roles(self, line: str) -> list[str]:
        """Returns the meaning of each argument: x, y, w, h, r, or another name."""
        words = [word.lstrip("?").partition(":")[0].rstrip("012") for word in SIGNATURES.get(self.name, "").split()]
        words = ["x", "y"] * len(self.arguments) if words[-1:] == ["…"] else words
        keys = [text.partition("=")[0].strip().casefold() for text in self.texts(line)[len(words) :]]
        return [*words, *keys][: len(self.arguments)]


def calls(line: str) -> list[Call]:
    found: list[Call] = []
    depth, name, start, edges = 0, "", 0, [0]
    for piece in _PIECE.finditer(line):
        if piece[0].upper() in ("IF", "LET") and not depth:
            break
        if piece[0].endswith("(") and piece[0][0] not in "\"'#“":
            if (depth := depth + 1) == 1:
                name = piece[0][:-1].strip().upper().replace("COLOUR", "COLOR")
                start, edges = piece.start(), [piece.end() - 1]
        elif piece[0] in ",)" and depth:
            if depth == 1:
                edges.append(piece.start())
            if piece[0] == ")" and not (depth := depth - 1):
                places = (_trimmed(line, first + 1, last) for first, last in pairwise(edges))
                found.append(Call(name, start, piece.end(), tuple(places)))
    return found


def _trimmed(line: str, start: int, end: int) -> tuple[int, int]:
    text = line[start:end]
    first = start + len(text) - len(text.lstrip())
    return first, max(start + len(text.rstrip()), first)


def numbers(line: str, call: Call) -> list[tuple[int, str, float]] | None:
    """Returns the index, role and value of each length, or None if any length is an expression."""
    found = []
    for index, (role, text) in enumerate(zip(call.roles(line), call.texts(line), strict=True)):
        if role in ("x", "y", "w", "h", "r"):
            if not _NUMBER.fullmatch(value := text.rpartition("=")[2].strip()):
                return None
            found.append((index, role, float(value)))
    return found


def with_argument(line: str, call: Call, index: int, text: str) -> str:
    start, end = call.arguments[index]
    return line[:start] + text + line[end:]


def with_numbers(line: str, call: Call, change: Callable[[int, str, float], float]) -> str:
    for index, role, value in reversed(numbers(line, call) or ()):
        if (new := change(index, role, value)) != value:
            start, end = call.arguments[index]
            line = with_argument(line, call, index, re.sub(r"[^=\s]+$", number(new), line[start:end]))
    return line


def with_keyword(line: str, call: Call, key: str, text: str) -> str:
    """Sets a `key=text` argument of a SYMBOL command."""
    if key in (roles := call.roles(line))[3:]:
        return with_argument(line, call, roles.index(key, 3), f"{key}={text}")
    return f"{line[: call.end - 1]}, {key}={text}{line[call.end - 1 :]}"
