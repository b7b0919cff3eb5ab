"""The syntax of one command form, and matching tokens against it."""

import re
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from console.language.faults import InputError, shorten, unknown
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type
from console.language.quantities import parse_duration, parse_number
from console.language.readings import COMPARISONS
from console.language.times import parse_time
from console.language.tokens import NAME, Kind, Token, pair_at

_OTHER_SPELLINGS = {"=>": ">=", "==": "=", "!=": "<>"}
NAMED_TYPES = ("display", "procedure")
PLANT_TYPES = ("parameter", "writable", "value", "number", "count", "duration", "name", "text", *NAMED_TYPES)
TYPES = (*PLANT_TYPES, *"operand operator pairs tokens run time pen pens set secret entry scenario example".split())


@dataclass(frozen=True)
class Vocabulary:
    """The names that commands can refer to."""

    parameters: Parameters
    names: Mapping[str, Collection[str]] = field(default_factory=dict)  # by type, such as "display"
    offered: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by type: a shorter list for menus
    # The key=value pairs that a command still lacks, each with the parameter that it is a value of.
    missing: Callable[[str, Mapping[str, Any]], Sequence[tuple[str, Parameter | None]]] = lambda *_: ()


@dataclass(frozen=True)
class Element:
    """A keyword (no type), or a slot for an argument."""

    name: str
    type: str = ""
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.type == "pairs":
            return "key=value…"
        return "|".join(self.choices) or self.name + ("…" if self.type in ("tokens", "pens") else "")


class Mismatch(InputError):
    """The tokens do not fit this form. `index` is the first token that does not fit."""

    def __init__(self, message: str, index: int) -> None:
        super().__init__(message)
        self.index = index


class Incomplete(Mismatch):
    """The tokens fit as far as they go, and `needs` must come next."""

    def __init__(self, syntax: "Syntax", needs: Element, arguments: dict[str, Any], index: int) -> None:
        wanted = str(needs) if needs.choices or not needs.type else f"its {needs.name}"
        super().__init__(f"{syntax.required[0].name} needs {wanted}: {syntax}", index)
        self.syntax, self.needs, self.arguments = syntax, needs, arguments


@dataclass(frozen=True)
class Syntax:
    """Required elements in order, then optional groups in any order."""

    required: tuple[Element, ...]
    optional: tuple[tuple[Element, ...], ...]

    @classmethod
    def parse(cls, text: str) -> "Syntax":
        """Reads such as `ADJUST <parameter:writable> <delta:number> [BOUNDED]`."""
        head, bracket, tail = text.partition("[")
        groups = re.findall(r"\[([^\]]*)\]", bracket + tail)
        if re.sub(r"\[[^\]]*\]", "", bracket + tail).strip():
            raise InputError("in a syntax, the optional [groups] come last")
        syntax = cls(_elements(head), tuple(filter(None, map(_elements, groups))))
        if not syntax.required or syntax.required[0].type:
            raise InputError("a syntax starts with the command's own word")
        seen_parameter = False
        for element in syntax.elements:
            if element.type in ("value", "operand") and not seen_parameter:
                raise InputError(f"<{element.name}> needs a <parameter> before it; or make it <{element.name}:number>")
            seen_parameter |= element.type in ("parameter", "writable")
        return syntax

    @property
    def elements(self) -> list[Element]:
        return [*self.required, *(element for group in self.optional for element in group)]

    def __str__(self) -> str:
        groups = (f"[{' '.join(map(str, group))}]" for group in self.optional)
        return " ".join([*map(str, self.required), *groups])

    def match(self, tokens: Sequence[Token], vocabulary: Vocabulary) -> dict[str, Any]:
        """The arguments by name. A keyword of an optional group that is present maps to True."""
        arguments: dict[str, Any] = {}
        index = self._read(self.required, tokens, 0, arguments, vocabulary)
        remaining = list(self.optional)
        while index < len(tokens):
            group = next((group for group in remaining if _begins(group, tokens, index)), None)
            if group is None:
                raise Mismatch(f"unexpected {shorten(str(tokens[index]))}; the form is {self}", index)
            index = self._read(group, tokens, index, arguments, vocabulary)
            arguments.update({e.name.lower(): True for e in group if not e.type and e.name.lower() not in arguments})
            if group[0].type != "pairs":
                remaining.remove(group)
        return arguments

    def _read(
        self, elements: Sequence[Element], tokens: Sequence[Token], index: int, found: dict[str, Any], words: Vocabulary
    ) -> int:
        for element in elements:
            if index >= len(tokens):
                raise Incomplete(self, element, found, index)
            try:
                if element.type == "pens":
                    found[element.name], index = [words.parameters[token.text] for token in tokens[index:]], len(tokens)
                elif element.type == "tokens":
                    found[element.name], index = tuple(tokens[index:]), len(tokens)
                elif element.type == "pairs" and (pair := pair_at(tokens, index)):
                    if pair[0] in found.setdefault(element.name, {}):
                        raise InputError(f"{pair[0]} is given twice")
                    found[element.name][pair[0]], index = pair[1].text, pair[2]
                elif element.type:
                    found[element.name], index = _argument(element, tokens[index], found, words), index + 1
                elif tokens[index].keyword == element.name:
                    index += 1
                else:
                    raise InputError(f"expected {element.name}, not {shorten(str(tokens[index]))}")
            except InputError as error:
                raise Mismatch(str(error), index) from None
        return index


def subject_of(arguments: Mapping[str, Any]) -> Parameter | None:
    """The parameter that a following value belongs to: the last one named."""
    return next((value for value in reversed(list(arguments.values())) if isinstance(value, Parameter)), None)


def _elements(text: str) -> tuple[Element, ...]:
    elements = []
    for word in text.split():
        slot = re.fullmatch(r"<(\w+)(?::([^<>]+))?>", word)
        if not slot:
            if not NAME.fullmatch(word):
                raise InputError(f"cannot read {word} in the syntax; an argument is written <name:type>")
            elements.append(Element(word.upper()))
        elif slot[2] and "|" in slot[2]:
            elements.append(Element(slot[1].casefold(), "choice", tuple(slot[2].upper().split("|"))))
        elif (kind := (slot[2] or slot[1]).casefold()) in TYPES:
            elements.append(Element(slot[1].casefold(), kind))
        else:
            raise unknown("argument type", kind, PLANT_TYPES)
    return tuple(elements)


def _begins(group: Sequence[Element], tokens: Sequence[Token], index: int) -> bool:
    is_pair = pair_at(tokens, index) is not None
    if group[0].type == "pairs" or is_pair:
        return is_pair and group[0].type in ("pairs", "tokens")
    if group[0].choices or not group[0].type:
        return tokens[index].keyword in (group[0].choices or (group[0].name,))
    if group[0].type == "duration":
        return tokens[index].text[:1].isdigit()
    return group[0].type != "count" or tokens[index].text.lstrip("+-").isdigit()


def _argument(element: Element, token: Token, found: Mapping[str, Any], vocabulary: Vocabulary) -> Any:
    text, subject = token.text, subject_of(found)
    if element.type == "operator":
        sign = _OTHER_SPELLINGS.get(token.keyword, token.keyword)
        if sign not in COMPARISONS:
            raise InputError(f"expected one of {' '.join(COMPARISONS)}, not {shorten(text)}")
        if subject and subject.type is Type.TEXT and sign not in ("=", "<>"):
            raise InputError(f"{subject.name} is text, which can only be compared with = or <>")
        return sign
    if token.kind is Kind.OPERATOR:
        raise InputError(f"expected the {element.name}, not {text}")
    match element.type:
        case "parameter" | "writable":
            parameter = vocabulary.parameters[text]
            if element.type == "writable":
                parameter.check_writable()
            return parameter
        case "value" | "operand" if subject:
            value = subject.parse(text)
            if element.type == "value":
                subject.check(value)
            return value
        case "pen":
            return vocabulary.parameters[text]
        case "time":
            return parse_time(text, time.time())
        case "number":
            return parse_number(text)
        case "count":
            if not re.fullmatch("0*[1-9][0-9]{0,5}", text):
                raise InputError(f"{shorten(text)} is not a whole number from 1 to 999999")
            return int(text)
        case "duration":
            return parse_duration(text)
        case "choice":
            if text.upper() not in element.choices:
                raise InputError(f"expected {' or '.join(element.choices)}, not {shorten(text)}")
            return text.upper()
        case "scenario":
            return text.casefold()
        case "name" | "set":
            if not NAME.fullmatch(text):
                raise InputError(f"{shorten(str(token))} is not a name; use letters, digits and _ . : -")
            return text.casefold()
        case "entry":
            if not re.fullmatch("[0-9]{1,15}", text):
                raise InputError(f"{shorten(text)} is not the number of an entry")
            return int(text)
        case "text" | "secret":
            return text
        case "run" if text.casefold() in vocabulary.names.get("run", ()):
            return text.casefold()
    kind = "procedure" if element.type == "run" else element.type
    known = vocabulary.names.get(kind, ())
    if text.casefold() not in known:
        raise unknown(kind, text, known)
    return text.casefold()
