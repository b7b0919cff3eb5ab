"""Splits a line into words, quoted strings and operators, and fills in $(name)."""

import re
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from console.language.faults import InputError, shorten
from console.language.textfile import MOST_LINE_LENGTH

NAME = re.compile(r"[\w.:-]+")
_VARIABLE = re.compile(r"\$\(([^()]*)\)")
_WORD = r"""(?:[^\s"“”„#<>=!-]|-(?!>)|!(?!=))+"""
_TOKEN = re.compile(
    rf"""(?P<space>\s*)(?:
        "(?P<string>(?:[^"]|"")*)" | [“„](?P<curly>[^“”]*)[”“]
      | (?P<operator>->|<>|<=|>=|=>|==|!=|[<>=])
      | (?P<word>(?<==)\#[0-9a-fA-F]{{6}}\b|{_WORD})
      | (?P<comment>\#.*|$)
    )""",
    re.X | re.S,
)


class Kind(Enum):
    WORD = "word"
    STRING = "string"
    OPERATOR = "operator"


class Token(NamedTuple):
    text: str
    kind: Kind = Kind.WORD
    glued: bool = False  # no space stands before it

    @property
    def keyword(self) -> str:
        """The token in capitals. A quoted string is never a keyword."""
        return "" if self.kind is Kind.STRING else self.text.upper()

    def __str__(self) -> str:
        return quote(self.text, always=self.kind is Kind.STRING) if self.kind is not Kind.OPERATOR else self.text


class Unbound(InputError):
    """A $(name) that nothing has given a value."""

    def __init__(self, name: str) -> None:
        super().__init__(f"$({name}) has no value; give {name}=… or SELECT {name}")
        self.name = name


def tokenize(line: str) -> list[Token]:
    if len(line) > MOST_LINE_LENGTH:
        raise InputError(f"the line is longer than the limit of {MOST_LINE_LENGTH} characters")
    tokens: list[Token] = []
    position = 0
    while found := _TOKEN.match(line, position):
        glued = bool(tokens) and not found["space"]
        if found["comment"] is not None:
            return tokens
        if found["word"]:
            tokens.append(Token(found["word"], Kind.WORD, glued))
        elif found["operator"]:
            tokens.append(Token(found["operator"], Kind.OPERATOR, glued))
        else:
            text = found["curly"] if found["string"] is None else found["string"].replace('""', '"')
            tokens.append(Token(text, Kind.STRING, glued))
        position = found.end()
    raise InputError(f"the quote is not closed: {shorten(line[position:].strip())}")


def spans(line: str) -> list[tuple[int, int]]:
    """Where each token starts and ends, as far as the line can be read."""
    found, position = [], 0
    while (match := _TOKEN.match(line, position)) and match["comment"] is None:
        found.append((match.end("space"), position := match.end()))
    return found


def quote(text: str, *, always: bool = False) -> str:
    """The text as one token."""
    if not always and re.fullmatch(_WORD, text):
        return text
    return '"' + text.replace('"', '""') + '"'


def token_for(text: str) -> Token:
    return Token(text, Kind.WORD if re.fullmatch(_WORD, text) else Kind.STRING)


def name_token(name: str) -> Token:
    """The token for a parameter's name, quoted if it could be taken for the keyword ALL or OFF."""
    return Token(name, Kind.STRING) if name.upper() in ("ALL", "OFF") else token_for(name)


def join(tokens: Iterable[Token]) -> str:
    return "".join(("" if token.glued else " ") + str(token) for token in tokens).strip()


def pair_at(tokens: Sequence[Token], index: int) -> tuple[str, Token, int] | None:
    """Reads key=value at `index`: the key in lower case, the value, and the index after it."""
    if index + 1 >= len(tokens) or tokens[index].kind is not Kind.WORD or tokens[index + 1].keyword != "=":
        return None
    key, rest = tokens[index].text.casefold(), tokens[index + 2 : index + 3]
    if rest and rest[0].kind is not Kind.OPERATOR and (rest[0].glued or not tokens[index + 1].glued):
        return key, rest[0], index + 3
    return key, Token("", Kind.STRING), index + 2


def split_arrow(tokens: Sequence[Token]) -> tuple[Sequence[Token], Sequence[Token]]:
    arrow = next((index for index, token in enumerate(tokens) if token.keyword == "->"), len(tokens))
    return tokens[:arrow], tokens[arrow + 1 :]


def parse_pairs(tokens: Sequence[Token]) -> dict[str, Token]:
    pairs: dict[str, Token] = {}
    index = 0
    while index < len(tokens):
        pair = pair_at(tokens, index)
        if pair is None:
            raise InputError(f"expected name=value, not {shorten(str(tokens[index]))}; quote a value with spaces")
        if pair[0] in pairs:
            raise InputError(f"{pair[0]} is given twice")
        key, pairs[key], index = pair
    return pairs


def variables_in(tokens: Iterable[Token]) -> list[str]:
    return [name.casefold() for token in tokens for name in _VARIABLE.findall(token.text)]


def substitute(tokens: Iterable[Token], values: Mapping[str, str]) -> list[Token]:
    """Fills in each $(name). A value stays inside its token, so it can never add words to a command."""

    def value_of(found: re.Match[str]) -> str:
        name = found[1].casefold()
        if name not in values:
            raise Unbound(name)
        return values[name]

    filled = [t._replace(text=_VARIABLE.sub(value_of, t.text)) if "$(" in t.text else t for t in tokens]
    if any(len(token.text) > MOST_LINE_LENGTH for token in filled):
        raise InputError(f"a $(name) grows past the limit of {MOST_LINE_LENGTH} characters")
    return filled
