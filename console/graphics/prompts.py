"""Reads .prompts files: touch targets that appear while a parameter is in alarm."""

from collections.abc import Collection
from dataclasses import dataclass

from console.graphics import actions
from console.graphics.artwork import Files, read_all
from console.graphics.compiled_display import Action
from console.language.command_library import Library
from console.language.faults import InputError, Report, unknown
from console.language.quantities import parse_number
from console.language.textfile import numbered_lines
from console.language.tokens import Token, parse_pairs, split_arrow, tokenize


@dataclass(frozen=True, eq=False)
class Prompt:
    parameter: str
    label: str
    action: Action
    display: str = ""  # empty if the prompt appears on a pushbutton
    x: float = 0.0
    y: float = 0.0


def read_prompts(files: Files, library: Library, displays: Collection[str], report: Report) -> list[Prompt]:
    prompts = []
    for file, text in read_all(files, "prompts", report).values():
        with report.at(file):
            for line, source in numbered_lines(text):
                with report.at(file, line):
                    if tokens := tokenize(source):
                        prompts.append(_prompt(tokens, library, displays))
    return prompts


def _prompt(tokens: list[Token], library: Library, displays: Collection[str]) -> Prompt:
    head, command = split_arrow(tokens)
    pairs = next((index - 1 for index, token in enumerate(head) if token.keyword == "="), len(head))
    if pairs not in (2, 5) or not command:
        raise InputError('expected PARAMETER "label" [display x y] -> tokens')
    options = parse_pairs(head[pairs:])
    if wrong := options.keys() - actions.OPTIONS:
        raise InputError(f"a prompt has {unknown('option', wrong.pop(), actions.OPTIONS)}")
    name, action = library.vocabulary.parameters[head[0].text].name, actions.compile_action(command, options, library)
    if pairs == 2:
        return Prompt(name, head[1].text, action)
    if head[2].text.casefold() not in displays:
        raise unknown("display", head[2].text, displays)
    x, y = parse_number(head[3].text), parse_number(head[4].text)
    return Prompt(name, head[1].text, action, head[2].text.casefold(), x, y)
