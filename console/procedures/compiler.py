"""Compiles a procedure and all that it calls, so that every fault is found before the first command."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from console.language.command_library import Command, Library
from console.language.faults import InputError, Report, unknown
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.quantities import parse_number
from console.language.textfile import numbered_lines
from console.language.tokens import NAME, Kind, Token, Unbound, join, parse_pairs, substitute, tokenize, variables_in

MOST_DEPTH = 100
MOST_COMMANDS = 100_000
_CALLS = ("run", "on_abort", "on_fail")
_ONLY_FOR_OPERATORS = ("next", "resume", "retry", "skip")
_NOT_IN_PROCEDURES = ("rehearse", "procedures", "record", "links", *_ONLY_FOR_OPERATORS)


@dataclass(frozen=True)
class Source:
    file: str
    text: str

    @property
    def version(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    @property
    def summary(self) -> str:
        """The comment on its first line."""
        first = self.text.lstrip().partition("\n")[0]
        return first.lstrip("# ") if first.startswith("#") else ""

    @cached_property
    def lines(self) -> list[tuple[int, list[Token]]]:
        """The lines that can be read. The compiler reports the others."""
        return list(_tokenized(self, Report()))

    @cached_property
    def defaults(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for line, tokens in self.lines:
            if tokens[0].keyword == "DEFAULT":
                with Report().at(self.file, line):
                    found.update({key: token.text for key, token in parse_pairs(tokens[1:]).items()})
        return found

    @cached_property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for _, tokens in self.lines for name in variables_in(tokens)))

    def subject_of(self, variable: str, parameters: Parameters) -> Parameter | None:
        """The parameter that $(variable) is a value of, if some line says so plainly."""
        for _, tokens in self.lines:
            words = [token.text for token in tokens if token.kind is not Kind.OPERATOR]
            for before, word in pairwise(words):
                if word.casefold() == f"$({variable})" and (parameter := parameters.get(before)):
                    return parameter
        return None


@dataclass(frozen=True)
class Instruction:
    line: int
    command: Command
    target: int = -1  # where a jump goes
    callee: "Routine | None" = None


@dataclass(eq=False)
class Routine:
    """One procedure with its arguments filled in, or the steps of a plant's command."""

    name: str
    file: str
    instructions: list[Instruction] = field(default_factory=list)
    depth: int = 1

    @cached_property
    def texts(self) -> tuple[str, ...]:
        return tuple(instruction.command.text for instruction in self.instructions)


@dataclass(frozen=True)
class Program:
    """A compiled procedure with all that it calls."""

    main: Routine
    arguments: Mapping[str, str]
    selected: Mapping[str, str]
    sources: Mapping[str, Source]  # the text of each file as it was read, by name

    def _instructions(self, *, handlers: bool) -> Iterator[Instruction]:
        waiting, seen = [self.main], {self.main}
        for routine in waiting:
            for instruction in routine.instructions:
                yield instruction
                called = instruction.callee
                if called and called not in seen and (handlers or not instruction.command.name.startswith("on_")):
                    seen.add(called)
                    waiting.append(called)

    def _parameters(self, *commands: str) -> dict[str, Parameter]:
        found = (i.command["parameter"] for i in self._instructions(handlers=False) if i.command.name in commands)
        return {parameter.name: parameter for parameter in found}

    @cached_property
    def writes(self) -> dict[str, Parameter]:
        """The parameters that the program may write. Its handlers are left out, since nothing may block them."""
        return self._parameters("set", "adjust", "ramp", "pulse")

    @cached_property
    def tests(self) -> dict[str, Parameter]:
        return self._parameters("wait_until", "expect", "if_jump", "if_goto")

    def test_only_call(self, marked: Collection[str]) -> str:
        """The first procedure that it calls which is marked TEST, or is called with TEST."""
        calls = (i.command for i in self._instructions(handlers=True) if i.command.name in _CALLS)
        return next((str(call["name"]) for call in calls if call["name"] in marked or call.get("test")), "")


def _tokenized(source: Source, report: Report) -> Iterator[tuple[int, list[Token]]]:
    with report.at(source.file):
        for line, text in numbered_lines(source.text):
            with report.at(source.file, line):
                if tokens := tokenize(text):
                    yield line, tokens


class Compiler:
    """Compiles procedures. With `lenient`, a procedure is checked as far as it can be without its arguments."""

    def __init__(
        self,
        library: Library,
        read: Callable[[str], Source],
        selected: Mapping[str, str],
        report: Report,
        lenient: bool = False,
    ) -> None:
        self._library, self._read, self._selected = library, read, selected
        self._report, self._lenient = report, lenient
        self._sources: dict[str, Source] = {}
        self._routines: dict[object, Routine] = {}
        self._chain: list[str] = []
        self._commands = 0

    def program(self, name: str, arguments: Mapping[str, str]) -> Program:
        return Program(self._routine(name, arguments), arguments, dict(self._selected), self._sources)

    def _routine(self, name: str, arguments: Mapping[str, str]) -> Routine:
        if name in self._chain:
            circle = [*self._chain[self._chain.index(name) :], name]
            raise InputError(f"a procedure cannot call itself: {' > '.join(circle)}")
        if name not in self._sources:
            self._sources[name] = self._read(name)
        source, key = self._sources[name], (name, tuple(sorted(arguments.items())))
        values = {**self._selected, **source.defaults, **arguments}
        if unused := arguments.keys() - {*source.variables, *source.defaults}:
            raise InputError(f"{name} has {unknown('argument', unused.pop(), source.variables)}")
        missing = [variable for variable in source.variables if variable not in values]
        if missing and not (self._lenient and not self._chain):
            raise InputError(f"{name} needs {' '.join(f'{variable}=…' for variable in missing)}")
        if key not in self._routines and len(self._chain) < MOST_DEPTH:
            self._chain.append(name)
            try:
                self._routines[key] = self._compile(Routine(name, source.file), source, values)
            finally:
                self._chain.pop()
        if key not in self._routines or len(self._chain) + self._routines[key].depth > MOST_DEPTH:
            raise InputError(f"procedures nest deeper than the limit of {MOST_DEPTH}")
        return self._routines[key]

    def _compile(self, routine: Routine, source: Source, values: Mapping[str, str]) -> Routine:
        labels: dict[str, int] = {}
        commands: list[tuple[int, list[Token]]] = []
        for line, tokens in _tokenized(source, self._report):
            with self._report.at(source.file, line):
                if tokens[0].kind is Kind.WORD and tokens[0].text.endswith(":") and NAME.fullmatch(tokens[0].text):
                    label, tokens = tokens[0].text[:-1].casefold(), tokens[1:]
                    if label in labels:
                        raise InputError(f"the label {label} is given twice")
                    labels[label] = len(commands)
                if tokens and tokens[0].keyword == "DEFAULT":
                    parse_pairs(tokens[1:])
                elif tokens:
                    commands.append((line, tokens))
        self._commands += len(commands)
        if self._commands > MOST_COMMANDS:
            raise InputError(f"with all that it calls, it has more than the limit of {MOST_COMMANDS} commands")
        for index, (line, tokens) in enumerate(commands):
            with self._report.at(source.file, line):
                try:
                    instruction = self._instruction(line, substitute(tokens, values), source.file)
                except Unbound:
                    self._check_unbound(tokens, index, len(commands), labels)
                    continue
                target = _target(instruction.command.arguments, index, len(commands), labels)
                routine.instructions.append(replace(instruction, target=target))
                routine.depth = max(routine.depth, 1 + instruction.callee.depth if instruction.callee else 1)
        return routine

    def _check_unbound(self, tokens: Sequence[Token], index: int, count: int, labels: Mapping[str, int]) -> None:
        self._library.check_known_part(tokens)
        if len(tokens) > 2 and not variables_in(tokens[-1:]):
            if tokens[-2].keyword == "GOTO":
                _target({"label": tokens[-1].text.casefold()}, index, count, labels)
            elif tokens[-2].keyword == "JUMP":
                _target({"n": parse_number(tokens[-1].text)}, index, count, labels)

    def _instruction(self, line: int, tokens: Sequence[Token], file: str) -> Instruction:
        forms = self._library.forms_of(tokens[0])
        if forms[0].kind in ("input", "mode", "console", "access", "training") or forms[0].name in _NOT_IN_PROCEDURES:
            raise InputError(f"a procedure cannot contain {tokens[0].keyword}")
        command = self._library.parse(tokens)
        if command.name == "wait_for" and command["name"] in self._chain:
            raise InputError(f"{command['name']} cannot wait for itself")
        if command.name in _CALLS:
            return Instruction(line, command, callee=self._routine(command["name"], command.get("pairs", {})))
        if command.declaration.steps:
            steps = [Instruction(line, step) for step in self._library.steps(command)]
            return Instruction(line, command, callee=Routine(join(tokens[:1]).upper(), file, steps))
        return Instruction(line, command)


def _target(arguments: Mapping[str, object], index: int, count: int, labels: Mapping[str, int]) -> int:
    """The index that a jump goes to, or -1. A jump may land just past the last command, which ends the pass."""
    if isinstance(label := arguments.get("label"), str):
        if label not in labels:
            raise unknown("label", label, labels)
        return labels[label]
    if isinstance(offset := arguments.get("n"), float):
        if offset % 1 or not 0 <= index + offset <= count:
            raise InputError(
                f"JUMP {offset:+g} leaves the procedure; from here it can go {-index:+d} to {count - index:+d}"
            )
        return index + int(offset)
    return -1


def compile_program(
    name: str,
    arguments: Mapping[str, str],
    library: Library,
    read: Callable[[str], Source],
    selected: Mapping[str, str],
) -> Program:
    """Compiles a procedure for running. Raises InputError with the first fault."""
    report = Report()
    program = Compiler(library, read, selected, report).program(name, arguments)
    report.raise_first()
    return program
