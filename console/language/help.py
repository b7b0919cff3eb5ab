"""HELP, completion and the reference page, all drawn from the command library."""

from collections.abc import Sequence

from console.language.command_library import Declaration, Library
from console.language.command_syntax import Element, Incomplete, Vocabulary, subject_of
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import COMPARISONS
from console.language.tokens import Token, quote, tokenize

KINDS = {
    "process": "Process",
    "knob": "Knob",
    "display": "Display",
    "procedure": "Procedure",
    "flow": "In procedures",
    "alarm": "Alarm",
    "access": "Users, audit",
    "history": "History",
    "mode": "Modes",
    "training": "Training",
    "waiting": "Waiting",
    "input": "Device input",
    "console": "Console",
    "plant": "This plant",
}


def _by_kind(library: Library) -> dict[str, list[Declaration]]:
    every = [form for forms in library.forms.values() for form in forms]
    grouped = {title: [form for form in every if form.kind == kind] for kind, title in KINDS.items()}
    return {title: forms for title, forms in grouped.items() if forms}


def help_lines(library: Library, topic: str | None) -> list[str]:
    """The list of commands, or all about one command or parameter."""
    if topic is None:
        groups = _by_kind(library).items()
        lines = [f"{title}: {' '.join(dict.fromkeys(form.verb for form in forms))}" for title, forms in groups]
        return [*lines, "HELP with a command or a parameter says more."]
    parameter = library.vocabulary.parameters.get(topic)
    if parameter and not library.is_verb(Token(topic)):
        access = f"takes {parameter.range_text or 'any value'}" if parameter.writable else "is read-only"
        return [*filter(None, [parameter.description]), f"{parameter.name} {access}."]
    lines = []
    for form in library.forms_of(Token(topic)):
        lines += [str(form.syntax), f"  {form.help}", *([f"  Example: {form.example}"] if form.example else [])]
    return lines


def reference_page(library: Library) -> str:
    """The tables of docs/reference/commands.md."""
    lines = []
    for title, forms in _by_kind(library).items():
        lines += [f"### {title}", "", "| Command | What it does | Example |", "|---|---|---|"]
        for form in forms:
            cells = (f"`{form.syntax}`".replace("|", "\\|"), form.help, form.example and f"`{form.example}`")
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return "\n".join(lines)


def choices_for(element: Element, subject: Parameter | None, vocabulary: Vocabulary) -> Sequence[str]:
    """The words that can fill an element; none if it takes a number or free text."""
    if not element.type:
        return [element.name]
    if element.type in ("parameter", "writable"):
        return [p.name for p in vocabulary.parameters if p.writable or element.type == "parameter"]
    if element.type in ("value", "operand", "argument"):
        return subject.states if subject else ()
    if element.type in ("pen", "pens"):
        return [p.name for p in vocabulary.parameters if p.numeric or p.states]
    if element.type == "run":
        return [*vocabulary.names.get("run", ()), *vocabulary.names.get("procedure", ())]
    if element.type == "operator":
        return list(COMPARISONS)
    return element.choices or vocabulary.offered.get(element.type) or list(vocabulary.names.get(element.type, ()))


def complete(library: Library, line: str) -> tuple[int, list[str]]:
    """Where the last word of the line starts, and what it could become."""
    start = line.rindex('"') if line.count('"') % 2 else line.rfind(" ") + 1
    typed = line[start:].lstrip('"').casefold()
    try:
        tokens = tokenize(line[:start])
        if not tokens or [token.keyword for token in tokens] == ["HELP"]:
            words = list(library.forms)
        else:
            words = [word for form in library.forms_of(tokens[0]) for word in _next_words(form, tokens, library)]
    except InputError:
        return start, []
    matching = dict.fromkeys(word for word in words if word.casefold().startswith(typed))
    return start, [word if word in COMPARISONS else quote(word) for word in matching]


def _next_words(form: Declaration, tokens: Sequence[Token], library: Library) -> Sequence[str]:
    try:
        arguments = form.syntax.match(tokens, library.vocabulary)
    except Incomplete as wanted:
        return choices_for(wanted.needs, subject_of(wanted.arguments), library.vocabulary)
    except InputError:
        return ()
    unused = (group[0] for group in form.syntax.optional if group[0].name.lower() not in arguments)
    return [word for element in unused for word in choices_for(element, None, library.vocabulary)]


def usage(library: Library, line: str) -> str:
    """The forms of the command being typed, for a hint beside it."""
    verb = line.strip().partition(" ")[0].upper()
    return "  ·  ".join(str(form.syntax) for form in library.forms.get(verb, ()))
