"""The command library: one declaration gives a command its parsing, its help and its completion."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from console import data_files
from console.language.command_syntax import Element, Incomplete, Mismatch, Syntax, Vocabulary, subject_of
from console.language.faults import InputError, Report, shorten, suggestion, unknown
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter
from console.language.quantities import format_duration, spell_number
from console.language.readings import Test
from console.language.textfile import parse_toml, toml_line
from console.language.tokens import Token, join, substitute, tokenize, variables_in

MOST_STEPS = 50
SIGNIN_FORM = "SIGNIN takes a name and a password; put one with spaces or signs in quotes"
_PLANT_KEYS = ("syntax", "help", "example", "does")
_KINDS_IN_STEPS = ("process", "knob", "display", "waiting", "alarm", "history")


@dataclass(frozen=True)
class Declaration:
    """One form of a command, as commands.toml declares it."""

    name: str  # the form's own name, such as "wait_until"
    syntax: Syntax
    kind: str  # says which module carries it out
    help: str
    example: str = ""
    changes: bool = False  # it changes the plant, so a touch must be confirmed with ENTER
    switches: bool = False  # it changes the mode or covers the display, so selections and holds end first
    writes: bool = False  # it goes to equipment
    present: bool = False  # it needs the present, so it cannot be used in a replay
    steps: tuple[tuple[Token, ...], ...] = ()  # what a plant's own command does

    @property
    def verb(self) -> str:
        return self.syntax.required[0].name


@dataclass(frozen=True)
class Command:
    """A parsed command: its form, its arguments by name, and its text."""

    declaration: Declaration
    arguments: Mapping[str, Any]
    text: str

    @property
    def name(self) -> str:
        return self.declaration.name

    def __getitem__(self, key: str) -> Any:
        return self.arguments[key]

    @property
    def test(self) -> Test:
        """The condition of IF, EXPECT or WAIT UNTIL."""
        return Test(self["op"], self["value"])

    def get(self, key: str, default: Any = None) -> Any:
        return self.arguments.get(key, default)

    def with_argument(self, key: str, value: Any, text: str) -> "Command":
        return Command(self.declaration, {**self.arguments, key: value}, text)


def is_secret(tokens: Sequence[Token]) -> bool:
    return len(tokens) > 2 and tokens[0].keyword == "SIGNIN"


def shown(tokens: Sequence[Token]) -> str:
    """The command's text, with any password hidden."""
    return f"{join(tokens[:2])} {'•' * len(tokens[2].text)}" if is_secret(tokens) else join(tokens)


def contains_password(line: str) -> bool:
    return line.lstrip().upper().startswith("SIGNIN") and len(line.split()) > 2


@cache
def _standard() -> tuple[Declaration, ...]:
    table = parse_toml((data_files.RESOURCES / "commands.toml").read_text(encoding="utf-8"))
    return tuple(Declaration(name, Syntax.parse(entry.pop("syntax")), **entry) for name, entry in table.items())


class Library:
    """The commands that a plant knows: the standard ones and its own."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.forms: dict[str, list[Declaration]] = {}
        for declaration in _standard():
            self.forms.setdefault(declaration.verb, []).append(declaration)

    def with_names(self, kind: str, names: Collection[str]) -> "Library":
        """Returns a copy of the library in which the names of one kind, such as "display", are replaced."""
        other = copy.copy(self)
        other.vocabulary = replace(self.vocabulary, names={**self.vocabulary.names, kind: names})
        return other

    def is_verb(self, token: Token) -> bool:
        return token.keyword in self.forms

    def forms_of(self, token: Token) -> list[Declaration]:
        if token.keyword in self.forms:
            return self.forms[token.keyword]
        hint = suggestion(token.text, self.forms) or "; HELP lists the commands"
        raise InputError(f"no command {shorten(str(token))}{hint}")

    def parse(self, tokens: Sequence[Token]) -> Command:
        """Raises Incomplete if more tokens could finish the command, and InputError if none could."""
        failures: list[tuple[int, bool, bool, Mismatch]] = []
        for declaration in self.forms_of(tokens[0]):
            try:
                command = Command(declaration, declaration.syntax.match(tokens, self.vocabulary), shown(tokens))
            except Mismatch as error:
                # Among forms that matched equally far, a missing argument explains more than a missing keyword.
                wanted = declaration.syntax.required[error.index : error.index + 1]
                failures.append((error.index, isinstance(error, Incomplete), any(e.type for e in wanted), error))
                continue
            _check(command)
            self.steps(command)
            return command
        if is_secret(tokens):  # the usual message would repeat a part of the password
            raise InputError(SIGNIN_FORM)
        raise max(failures, key=lambda failure: failure[:3])[3]

    def parse_line(self, line: str) -> Command:
        tokens = tokenize(line)
        if not tokens:
            raise InputError("the command is empty")
        return self.parse(tokens)

    def steps(self, command: Command) -> list[Command]:
        """The standard commands that a command stands for."""
        if not command.declaration.steps:
            return [command]
        values: dict[str, str] = {}
        for element in command.declaration.syntax.elements:
            if element.type:
                earlier = {name: command[name] for name in values}
                values[element.name] = _spell(element, command[element.name], subject_of(earlier))
        try:
            return [self.parse(substitute(step, values)) for step in command.declaration.steps]
        except InputError as error:
            raise InputError(str(error)) from None  # never Incomplete: no further token would mend a step

    def extend(self, text: str, file: str, report: Report) -> None:
        """Adds the commands of a plant's commands.toml."""
        table = parse_toml(text)
        if table.pop("format", 1) != 1:
            raise InputError("this version reads format 1", toml_line(text, "format"))
        for name, entry in table.items():
            with report.at(file, toml_line(text, name)):
                declaration = self._declare(name, entry, text)
                self.forms[declaration.verb] = [declaration]

    def _declare(self, name: str, entry: object, text: str) -> Declaration:
        if not isinstance(entry, dict):
            raise InputError(f"{name} must be a table, headed [{name.upper()}]")
        for key, value in entry.items():
            if key not in _PLANT_KEYS:
                raise InputError(str(unknown("option", key, _PLANT_KEYS)), toml_line(text, name, key))
            lines = value if key == "does" and isinstance(value, list) else [value]
            if not all(isinstance(line, str) for line in lines):
                raise InputError(f"{key} must be text in quotes", toml_line(text, name, key))
        syntax = Syntax.parse(entry.get("syntax", name))
        verb = syntax.required[0].name
        if self.is_verb(Token(verb)):
            raise InputError(f"{verb} is already a command")
        if syntax.optional or any(element.type in ("pairs", "tokens", "pens", "time") for element in syntax.required):
            raise InputError("a plant's command takes required arguments only")
        does = entry.get("does", [])
        steps = tuple(filter(None, (tuple(tokenize(line)) for line in ([does] if isinstance(does, str) else does))))
        if not 0 < len(steps) <= MOST_STEPS:
            raise InputError(f'{verb} needs does = ["…"], with 1 to {MOST_STEPS} commands')
        try:
            changes = [self._check_step(step, syntax) for step in steps]
        except InputError as error:
            raise InputError(str(error), toml_line(text, name, "does")) from None
        description = entry.get("help", "; ".join(map(join, steps)))
        return Declaration(
            f"plant.{name}", syntax, "plant", description, entry.get("example", ""), any(changes), steps=steps
        )

    def _check_step(self, step: Sequence[Token], syntax: Syntax) -> bool:
        """Checks a step as far as its arguments allow, and says whether it changes the plant."""
        slots = [element.name for element in syntax.required if element.type]
        for variable in variables_in(step):
            if variable not in slots:
                raise unknown("argument", variable, slots)
        forms = self.forms_of(step[0])
        if any(form.kind not in _KINDS_IN_STEPS for form in forms):
            raise InputError(f"a plant's command cannot use {step[0].keyword}")
        self.check_known_part(step)
        return any(form.changes for form in forms)

    def check_known_part(self, tokens: Sequence[Token]) -> None:
        """Checks a command up to its first $(name)."""
        fixed = next((index for index, token in enumerate(tokens) if variables_in([token])), len(tokens))
        try:
            if fixed:
                self.parse(tokens[:fixed])
        except Incomplete:
            if fixed == len(tokens):
                raise


def _check(command: Command) -> None:
    """Checks the rules that concern several of a command's arguments together."""
    parameter: Parameter = command.get("parameter")
    if command.name == "adjust" and not parameter.numeric:
        raise InputError(f"{parameter.name} is not a number; use SET")
    if command.name == "ramp":
        parameter.check_rate(command["rate"])
    elif command.name == "pulse":
        parameter.check_pulse(command["duration"], command.get("value", parameter.on))
    elif command.name in ("wait_until", "expect"):
        parameter.check_comparable()
    elif command.name == "knob":
        Transform.of(parameter, command.arguments)


def _spell(element: Element, value: Any, subject: Parameter | None) -> str:
    if isinstance(value, Parameter):
        return value.name
    if element.type in ("value", "operand") and subject:
        return subject.spell(value)
    if element.type == "duration":
        return format_duration(value)
    return value if isinstance(value, str) else spell_number(value)
