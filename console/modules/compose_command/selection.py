"""The token array: parts of a command that add up until ENTER."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from console.graphics.compiled_display import Action
from console.language.command_library import Command, Library, shown
from console.language.command_syntax import Element, Incomplete, subject_of
from console.language.faults import InputError
from console.language.help import choices_for
from console.language.knob_transforms import Transform
from console.language.notation import Notation
from console.language.parameters import MOST_TEXT_LENGTH, Parameter, Type, without_float_error
from console.language.quantities import format_number, spell_number
from console.language.readings import Value
from console.language.tokens import Kind, Token, join, token_for
from console.language.whole_numbers import exact
from console.modules.window_messages import Composition, EntryKind, Prompt

MOST_DIGITS = 26
MOST_CHOICES = 500
_DURATIONS = ("10m", "30m", "1h", "4h", "8h", "1d")
_TITLES = {
    ("SIGNIN", "user"): "Sign in: your name",
    ("TAG", "reason"): "Why is it tagged out?",
    ("AUDIT", "text"): "Words to find",
}
_UNFINISHED = re.compile(r"-|-?0x|-?[0-9.]+e-?")
Part = tuple[Token, ...]


@dataclass(frozen=True)
class Selection:
    """The command so far. It is immutable, so a part that does not fit leaves the selection as it was."""

    library: Library
    parts: tuple[Part, ...] = ()
    entry: str = ""  # what the keypad or the list has given for the slot that is being asked for
    actions: tuple[Action, ...] = ()  # those of the targets that were touched
    _missing_cache: dict[Part, Incomplete | None] = field(default_factory=dict, init=False, compare=False)

    def __bool__(self) -> bool:
        return bool(self.parts)

    @property
    def has_verb(self) -> bool:
        return bool(self.parts) and self.library.is_verb(self.parts[0][0])

    @property
    def tokens(self) -> list[Token]:
        return [*self._given, *self._entered]

    @property
    def _entered(self) -> Part:
        wanted = self._missing(self._given) if self.entry else None
        if wanted and wanted.needs.type == "argument":
            value = token_for(self.entry)._replace(glued=True)
            return token_for(wanted.needs.name), Token("=", Kind.OPERATOR, True), value
        return (token_for(self.entry),) if self.entry else ()

    @property
    def _given(self) -> list[Token]:
        return [token for part in self.parts for token in part]

    def _missing(self, tokens: Sequence[Token]) -> Incomplete | None:
        """Returns what these tokens lack, if anything. Raises InputError if they can never become a command."""
        if (key := tuple(tokens)) not in self._missing_cache:
            try:
                if self.has_verb:
                    self._parse(tokens)
                self._missing_cache[key] = None
            except Incomplete as wanted:
                self._missing_cache[key] = wanted.with_traceback(None)
        return self._missing_cache[key]

    def command(self) -> Command:
        if not self.has_verb:
            raise InputError(f"{join(self.tokens)} is only a part of a command" if self else "nothing is selected")
        return self._parse(self.tokens)

    def _parse(self, tokens: Sequence[Token]) -> Command:
        command = self.library.parse(tokens)
        for argument, subject in self.library.vocabulary.missing(command.name, command.arguments):
            raise Incomplete(command.declaration.syntax, Element(argument, "argument"), {"of": subject}, len(tokens))
        return command

    def is_option(self, tokens: Sequence[Token]) -> bool:
        """Returns whether a word that also starts commands, such as TEST or STEP, is an option of this one."""
        if not self.has_verb or len(tokens) != 1:
            return False
        try:
            return self._missing([*self.tokens, *tokens]) is None and self.complete
        except InputError:
            return False

    @property
    def complete(self) -> bool:
        return self.has_verb and self._missing(self.tokens) is None

    def adding(self, tokens: Sequence[Token], action: Action | None = None) -> "Selection":
        """Adds a part. A verb starts a new command; any other part is appended, or else replaces the last part."""
        part: Part = (tokens[0]._replace(glued=False), *tokens[1:])
        actions = (action,) if action else ()
        if self.is_option(part):
            return replace(self.advanced(), parts=(*self.advanced().parts, part), actions=self.actions + actions)
        if self.library.is_verb(part[0]) and not self.offers(part):
            fresh = Selection(self.library, (part,), "", actions)
            attempts = [fresh]
            if self and not self.has_verb and fresh._missing(part):  # the object was touched before the verb
                attempts.insert(0, Selection(self.library, (part, *self.parts), "", self.actions + actions))
        elif not self.has_verb:
            follows = self.parts[:1] if not self.library.vocabulary.parameters.get(part[0].text) else ()
            attempts = [Selection(self.library, (*follows, part), "", (self.actions if follows else ()) + actions)]
        else:
            grown = replace(self, actions=self.actions + actions, entry="")
            entered = len(part) == 1 and self.prompt is not None
            attempts = [replace(grown, entry=part[0].text) if entered else replace(grown, parts=(*self.parts, part))]
            attempts += [replace(grown, parts=(*self.parts[:kept], part)) for kept in range(len(self.parts) - 1, 0, -1)]
        errors = []
        for attempt in attempts:
            try:
                return attempt.advanced() if attempt._missing(attempt.tokens) else attempt
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def offers(self, part: Sequence[Token]) -> bool:
        """Returns whether the open list has this word. A state may be called STOP or ON, as commands are."""
        prompt = self.prompt
        return len(part) == 1 and prompt is not None and part[0].text.casefold() in map(str.casefold, prompt.choices)

    def advanced(self) -> "Selection":
        """Returns the selection with the entry accepted, so that the next slot is asked for."""
        grown = replace(self, parts=(*self.parts, self._entered), entry="") if self.entry else self
        wanted = grown._missing(grown._given)
        if wanted and not wanted.needs.type and len(self.library.forms_of(grown.parts[0][0])) == 1:
            return replace(grown, parts=(*grown.parts, (Token(wanted.needs.name),)))  # the only possible word
        return grown

    @property
    def wants_knob(self) -> bool:
        """Whether the next target that is touched gives the knob its parameter."""
        return [token.keyword for token in self._given] == ["KNOB"]

    @property
    def wants_tag(self) -> bool:
        return [token.keyword for token in self._given] == ["TAG"]

    def with_key(self, key: str) -> "Selection":
        prompt = self.prompt
        if prompt is None or prompt.kind is EntryKind.CHOICE:
            raise InputError("the keypad is not open")
        entry, key = self.entry, key.upper() if len(key) > 1 else key
        if key in ("DELETE", "CLEAR"):
            entry = entry[:-1] if key == "DELETE" else ""
        elif prompt.kind is EntryKind.TEXT and len(key) == 1:
            entry = (entry + key)[:MOST_TEXT_LENGTH]
        else:
            entry = _number_with_key(entry, key.upper(), whole=prompt.whole)
        return replace(self, entry=entry)

    @property
    def prompt(self) -> Prompt | None:
        wanted, parameters = self._missing(self._given), self.library.vocabulary.parameters
        verb = wanted.syntax.required[0].name if wanted else ""
        if self.wants_knob:
            names = [p.name for p in parameters if p.writable and p.scalar]
            names.sort(key=lambda name: not parameters[name].numeric)
            return _choice("Touch a value for the knob, or choose one", names, "")
        if self.wants_tag:
            return _choice("What is to be tagged out?", [p.name for p in parameters if p.writable], self.entry)
        if wanted and wanted.needs.type == "parameter" and verb == "FAULT":
            names = [p.name for p in parameters if p.link not in ("calc", "group")]
            return _choice("What has the fault?", names, self.entry)
        if wanted and wanted.needs.type == "secret":
            return Prompt(EntryKind.TEXT, f"Password of {self._given[1].text}", entry="•" * len(self.entry))
        if wanted and (asked := _TITLES.get((verb, wanted.needs.name))):
            return Prompt(EntryKind.TEXT, asked, entry=self.entry)
        if wanted is None or wanted.needs.type in ("parameter", "writable", "tokens"):
            return None
        needs = wanted.needs
        is_value = needs.type in ("value", "operand", "argument") or needs.name == "delta"
        subject = subject_of(wanted.arguments) if is_value else None
        title = (subject.description or subject.name) if subject else f"{join(self._given[:2])}: {needs.name}"
        title = "Which example?" if needs.type == "example" else title
        usual: tuple[str, ...] = _DURATIONS if needs.type == "duration" and verb == "SHELVE" else ()
        if needs.name == "scale" and verb == "KNOB":
            title, usual = "The change for each click", _scales(wanted.arguments)
        elif needs.name in ("lo", "hi") and verb == "KNOB":
            subject = subject_of(wanted.arguments)
            title = f"The knob's {'lowest' if needs.name == 'lo' else 'highest'} value"
        if choices := usual or choices_for(needs, subject, self.library.vocabulary):
            chosen = next((choice for choice in choices if choice.casefold() == self.entry.casefold()), self.entry)
            return _choice(title, choices, chosen)
        if subject.type is Type.TEXT if subject else needs.type in ("text", "name", "duration", "argument", "time"):
            return Prompt(EntryKind.TEXT, title, entry=self.entry)
        whole = needs.type == "count" or bool(subject and subject.type is Type.INT)
        units, limits = (subject.units, subject.range_text) if subject else ("", "")
        in_hex = bool(subject and subject.notation in (Notation.HEX, Notation.BIN))
        return Prompt(EntryKind.NUMBER, title, units, limits, entry=self.entry, whole=whole, offers_hex=in_hex)

    def composition(self, button: int | None) -> Composition:
        if not self:
            return Composition(button=button)
        view = Composition(shown(self.tokens), prompt=self.prompt, button=button)
        if not self.has_verb:
            return replace(view, hint="Touch what to do with it")
        try:
            command = self.command()
        except Incomplete as wanted:
            hint = f"Touch the {wanted.needs.name}" if view.prompt is None else ""
            return replace(view, ready=bool(self.entry), hint=hint, subject=subject_of(wanted.arguments))
        except InputError as error:
            lacking = self._missing(self._given)
            hint = "" if _UNFINISHED.fullmatch(self.entry) else str(error)
            return replace(view, hint=hint, subject=subject_of(lacking.arguments) if lacking else None)
        subject = subject_of(command.arguments)
        hint = command.declaration.help if command.declaration.kind == "plant" else ""
        return replace(view, ready=True, hint=hint, subject=subject, becomes=_describe_effect(command, subject))


def _choice(title: str, choices: Sequence[str], entry: str) -> Prompt:
    return Prompt(EntryKind.CHOICE, title, choices=tuple(choices[:MOST_CHOICES]), entry=entry)


def _number_with_key(entry: str, key: str, *, whole: bool) -> str:
    """Returns the entry after one key. After the EXP key, the sign and the digits belong to the exponent."""
    in_hex = "x" in entry
    figures, e, power = (entry, "", "") if in_hex else entry.partition("e")
    if key == "HEX":
        return "" if in_hex else "0x"
    if len(key) == 1 and key in "0123456789" + "ABCDEF" * in_hex:
        return entry if len(entry) >= MOST_DIGITS or len(power.lstrip("-")) >= 3 else entry + key
    if key in ("SIGN", "-", "−"):
        negated = power if e else figures
        return f"{figures}e" * bool(e) + (negated[1:] if negated.startswith("-") else "-" + negated)
    if key in ("E", "EXP"):
        return entry if e or in_hex else entry + "1" * (not entry.strip("-")) + "e"
    if key in (".", ","):
        return entry if "." in entry or e or in_hex or whole else entry + "0" * (not entry.strip("-")) + "."
    raise InputError(f"the keypad has no key {key}")


def _scales(arguments: Mapping[str, Any]) -> tuple[str, ...]:
    parameter: Parameter = arguments["parameter"]
    if arguments.get("law") == "LOG":
        return "0.001", "0.002", "0.005", "0.01", "0.02", "0.05", "0.1", "1"
    least = Transform.of(parameter, {"law": "LINEAR"}).scale
    if parameter.notation.floats and not parameter.grain:
        return tuple(format_number(without_float_error(least / 10.0**power)) for power in range(-1, 13))
    low, high = Transform.of(parameter, {}).limits(parameter)
    scales = (without_float_error(least * factor) for factor in (1, 2, 5, 10, 20, 50, 100, 1000))
    return tuple(format_number(scale) for scale in scales if scale == least or scale <= (high - low) / 2)


def _nearest_held(parameter: Parameter, value: Value) -> Value:
    """Returns the value that the device will hold. One that stores whole raw numbers gets the nearest."""
    if not (parameter.numeric and isinstance(value, float) and parameter.raw_is_whole):
        return value
    raw = round(without_float_error((value - parameter.offset) / parameter.scale) if parameter.scaled else value)
    held = parameter.coerce(without_float_error(parameter.offset + parameter.scale * exact(raw)))
    return value if held is None else held


def _describe_effect(command: Command, subject: Parameter | None) -> str:
    if subject and command.name in ("set", "ramp"):
        value: Value = command["value"]
        held = _nearest_held(subject, value)
        remark = ", the nearest that the device holds" if held != value else ""
        return f"to  {subject.with_units(subject.spell(held))}{remark}"
    if subject and command.name == "adjust":
        size = subject.with_units(spell_number(abs(command["delta"])))
        return f"{'up' if command['delta'] >= 0 else 'down'} by  {size}"
    return {"tag": "is to be tagged out", "untag": "is to lose its tag"}.get(command.name, "")
