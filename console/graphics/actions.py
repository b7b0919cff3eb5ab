"""Compiles what a target does: its tokens and the options send, release, enabled and why."""

from collections.abc import Mapping, Sequence

from console.graphics.compiled_display import Action, Pushbutton, Send
from console.language.command_library import Library
from console.language.command_syntax import Incomplete
from console.language.expressions import Condition
from console.language.faults import InputError, suggestion
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter
from console.language.quantities import format_number
from console.language.tokens import Kind, Token, token_for, tokenize

OPTIONS = ("send", "release", "enabled", "why", "knob")


BUTTON_OPTIONS = (*OPTIONS, "blink", "reverse")


def compile_action(tokens: Sequence[Token], options: Mapping[str, Token], library: Library) -> Action:
    release = tuple(tokenize(options["release"].text)) if "release" in options else ()
    # A release makes sense only if the press acts.
    mode = options["send"].text.casefold() if "send" in options else "now" if release or "knob" in options else "enter"
    if mode not in ("enter", "now", "held") or ((release or "knob" in options) and mode == "enter"):
        raise InputError(f"send is now or held, not {mode}")
    send = Send(mode)
    enabled, why = None, ""
    if "enabled" in options:
        try:
            enabled = Condition.compile(options["enabled"].text, library.vocabulary.parameters)
        except InputError as error:
            raise InputError(f"enabled: {error}") from None
        why = options["why"].text if "why" in options else f"it needs {enabled.text}"
    elif "why" in options:
        raise InputError('why explains enabled="…", which is missing; add enabled, or remove why')
    _check_tokens(tokens, library, must_be_complete=send is Send.HELD or bool(release))
    if release:
        _check_tokens(release, library, must_be_complete=True)
    transform = _transform(tokens, options["knob"].text, library) if "knob" in options else None
    return Action(tuple(tokens), send, release, enabled, why, transform=transform)


def _transform(tokens: Sequence[Token], words: str, library: Library) -> Transform:
    try:
        if tokens[0].keyword != "ADJUST":
            raise InputError("it belongs to a NUDGE, or to a target that sends ADJUST")
        command = library.parse(tokens)
        options = library.parse([Token("KNOB"), tokens[1], *tokenize(words)]).arguments
        return Transform.of(command["parameter"], options, abs(command["delta"]))
    except InputError as error:
        raise InputError(f"knob: {error}") from None


def pushbutton(number: int, label: str, action: Action, options: Mapping[str, Token], library: Library) -> Pushbutton:
    """Compiles a pushbutton, with the conditions under which it blinks or is shown in reverse video."""

    def condition(key: str) -> Condition | None:
        try:
            text = options[key].text if key in options else "no"
            text = {"yes": "1", "no": ""}.get(text.casefold(), text)
            return Condition.compile(text, library.vocabulary.parameters) if text else None
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    return Pushbutton(number, label, action, blink=condition("blink"), reverse=condition("reverse"))


def _check_tokens(tokens: Sequence[Token], library: Library, *, must_be_complete: bool) -> None:
    if not library.is_verb(tokens[0]):
        # A target may send any name or value as a part of a command. A misspelled command word is still a fault.
        first, parameters = tokens[0], library.vocabulary.parameters
        known = first.kind is not Kind.WORD or parameters.get(first.text) or not first.text[:1].isalpha()
        if must_be_complete or (not known and len(tokens) > 1 and suggestion(first.text, library.forms)):
            library.forms_of(first)
        return
    if any(
        form.kind == "input" and form.name not in ("enter", "cancel", "key") for form in library.forms_of(tokens[0])
    ):
        raise InputError(f"a target cannot send {tokens[0].keyword}")
    try:
        if len(library.steps(library.parse(tokens))) > 1 and must_be_complete:
            raise InputError("a held target takes single commands, so that its release cannot overtake its press")
    except Incomplete as error:
        if must_be_complete:
            raise InputError(f"a held target needs whole commands: {error}") from None


def unknown_word_warning(first: Token, library: Library) -> str:
    """Warns of a bare word that the plant does not know. Any text is allowed, but this is probably a typing error."""
    words, folded = library.vocabulary, first.text.casefold()
    if (
        library.is_verb(first)
        or first.kind is not Kind.WORD
        or not folded[:1].isalpha()
        or words.parameters.get(folded)
    ):
        return ""
    elements = (element for forms in library.forms.values() for form in forms for element in form.syntax.elements)
    known = {word.casefold() for element in elements for word in (element.name, *element.choices)}
    known.update(
        *words.names.values(), (state.casefold() for parameter in words.parameters for state in parameter.states)
    )
    hint = suggestion(first.text, [*library.forms, *words.parameters.by_name]) or "; quote it if it is meant as text"
    return "" if folded in known else f"{first.text} is no command, parameter or state{hint}"


def zone_action(
    tokens: Sequence[Token], options: Mapping[str, Token], parameter: Parameter | None, step: float, library: Library
) -> Action:
    """The action of one ZONE of a symbol, such as a half of NUDGE."""
    if not tokens and parameter:
        tokens = [Token("ADJUST"), token_for(parameter.name)]
    if len(tokens) < 2 or tokens[0].keyword != "ADJUST":
        raise InputError("this symbol adjusts a number; give it a parameter, or the tokens ADJUST name")
    given = [token for token in tokens[2:] if token.keyword != "BOUNDED"]
    if given:
        size = abs(library.parse([*tokens[:2], *given])["delta"])
        step = size if step > 0 else -size
    delta = Token(("+" if step > 0 else "") + format_number(step))
    return compile_action([*tokens[:2], delta, Token("BOUNDED")], options, library)
