"""Compiles display files into pages, with their templates, INCLUDE and SELECT."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from console.graphics import actions
from console.graphics.artwork import Artwork, Files, read_all
from console.graphics.compiled_display import PUSHBUTTONS, Action, CompiledDisplay, Placement, Target
from console.graphics.drawing import DrawingError, draw_symbol
from console.graphics.prompts import Prompt, read_prompts
from console.graphics.shapes import MAIN_SCREEN, SIDE_MONITOR, Box, Figure, Shape, Style, extent
from console.graphics.symbol_variables import fixed_values, reading_values
from console.graphics.symbols import Symbol, changes_often, master_library
from console.language.command_library import Library
from console.language.faults import Fault, InputError, Report, suggestion, unknown
from console.language.parameters import Parameter
from console.language.quantities import parse_number
from console.language.readings import Quality, Reading
from console.language.textfile import numbered_lines
from console.language.tokens import Kind, Token, Unbound, parse_pairs, split_arrow, substitute, tokenize, variables_in

MOST_INCLUDE_DEPTH = 8
MOST_LINES = 20_000
MOST_CACHED_PAGES = 32
_Measures = tuple[Box, list[tuple[Box, float]], Box | None]
KEYWORDS = ("TITLE", "SIZE", "BACKGROUND", "DEFAULT", "INCLUDE", "BUTTON")


@dataclass(frozen=True)
class Source:
    file: str
    lines: list[tuple[int, list[Token]]]
    faults: list[Fault]


class Displays:
    """Holds the display files of a plant, and compiles each into a page when it is asked for."""

    def __init__(self, files: Files, library: Library, report: Report) -> None:
        self.library = library
        self.artwork = Artwork(files, report)
        self._files = files
        self.sources = {name: _tokenized(*found) for name, found in read_all(files, "display", report).items()}
        self.prompts = read_prompts(files, library, files.names("display"), report)
        self.selections: dict[str, list[str]] = {}  # the values that some target can SELECT, by key
        self._cache: dict[object, CompiledDisplay] = {}
        for source in self.sources.values():
            for _, tokens in source.lines:
                self._note_selection(split_arrow(tokens)[1])

    def _note_selection(self, command: Sequence[Token]) -> None:
        if len(command) > 1 and command[0].keyword == "SELECT":
            values = self.selections.setdefault(command[1].text.casefold(), [])
            values += [token.text for token in command[2:3] if "$(" not in token.text and token.text not in values]

    def standalone(self) -> list[str]:
        """The displays that are neither a part of another nor a template that needs arguments."""
        lines = {name: [tokens for _, tokens in source.lines] for name, source in self.sources.items()}
        parts = {t[1].text.casefold() for every in lines.values() for t in every if t[0].keyword == "INCLUDE" and t[1:]}

        def needs_arguments(name: str) -> bool:
            defaults = {token.text.casefold() for t in lines[name] if t[0].keyword == "DEFAULT" for token in t[1:]}
            used = {key for tokens in lines[name] for key in variables_in(tokens)}
            return bool(used - defaults - self.selections.keys())

        return [name for name in lines if name not in parts and not needs_arguments(name)]

    def forget(self) -> None:
        """Drops the compiled pages. Call this when the parameters have changed."""
        self._cache.clear()

    def source(self, name: str) -> Source:
        if name not in self.sources:
            if self._files.find("display", name) is None:
                raise unknown("display", name, self.sources)
            raise InputError(f"the display {name} cannot be read")
        return self.sources[name]

    def page(self, name: str, arguments: Mapping[str, str], selected: Mapping[str, str]) -> CompiledDisplay:
        """Returns the page from the cache, or compiles it. Raises InputError with the first fault."""
        key = (name, tuple(arguments.items()), tuple(selected.items()))
        if page := self._cache.get(key) or self._cache.get((name, key[1], None)):
            return page
        if len(self._cache) >= MOST_CACHED_PAGES:
            del self._cache[next(iter(self._cache))]
        page = self.compile(name, arguments, selected, report := Report())
        report.raise_first()
        return page

    def compile(
        self,
        name: str,
        arguments: Mapping[str, str],
        selected: Mapping[str, str],
        report: Report,
        *,
        alone: bool = False,
    ) -> CompiledDisplay:
        """Compiles one display. With `alone`, a template is checked as far as it can be without its arguments.

        A page with no fault is cached while there is room, so a display that was checked at the start opens at once.
        """
        builder = _Builder(self, CompiledDisplay(name, name), own := Report(), alone)
        try:
            builder.add_display((name,), selected, arguments, 0.0, 0.0)
        finally:
            report.extend(own.findings)
        for prompt in (prompt for prompt in self.prompts if prompt.display == name):
            builder.add_prompt(prompt)
        if unused := arguments.keys() - builder.variables:
            raise InputError(f"the display {name} has {unknown('argument', unused.pop(), sorted(builder.variables))}")
        if not own.faults and not (alone and builder.variables) and len(self._cache) < MOST_CACHED_PAGES:
            choice = tuple(selected.items()) if builder.variables else None
            self._cache[name, tuple(arguments.items()), choice] = builder.page
        return builder.page


def _tokenized(file: str, text: str) -> Source:
    report, lines = Report(), []
    with report.at(file):
        for line, source in numbered_lines(text):
            with report.at(file, line):
                if tokens := tokenize(source):
                    lines.append((line, tokens))
    return Source(file, lines, report.faults)


@dataclass(frozen=True)
class _Context:
    """Where a line stands: in its file, on the page, and among the displays that include it."""

    file: str
    line: int
    chain: tuple[str, ...]
    values: Mapping[str, str]
    x: float
    y: float
    root: int


class _Builder:
    def __init__(self, displays: Displays, page: CompiledDisplay, report: Report, alone: bool) -> None:
        self.displays, self.page, self.report, self.alone = displays, page, report, alone
        self.artwork, self.library = displays.artwork, displays.library
        self._lines = 0
        self.variables: set[str] = set()  # each $(name) that the page has
        self._reads: dict[str, tuple[frozenset[str], list[str]]] = {}  # by symbol: all variables, and the constant ones
        self._starting_values: dict[str, dict[str, object]] = {}
        self._patterns: dict[object, int] = {}
        self._measured: dict[object, _Measures] = {}

    def add_display(
        self,
        chain: tuple[str, ...],
        inherited: Mapping[str, str],
        arguments: Mapping[str, str],
        x: float,
        y: float,
        root: int = 0,
    ) -> None:
        source = self.displays.source(chain[-1])
        self.report.extend(source.faults)
        self._lines += len(source.lines) + 1
        if self._lines > MOST_LINES:
            raise InputError(f"the display has more than the limit of {MOST_LINES} lines, with what it includes")
        defaults: dict[str, str] = {}
        for line, tokens in source.lines:
            if keyword_of(tokens) == "DEFAULT":
                with self.report.at(source.file, line):
                    defaults.update({key: token.text for key, token in parse_pairs(tokens[1:]).items()})
        values = {**inherited, **defaults, **arguments}
        variables: dict[str, int] = {}
        for line, tokens in source.lines:
            self.variables.update(variables_in(tokens), defaults)
            place = _Context(source.file, line, chain, values, x, y, root or line)
            with self.report.at(source.file, line):
                try:
                    self._add_line(tokens, place, variables)
                except Unbound as unbound:
                    self._show_select_hint(unbound, tokens, place)
                except DrawingError as error:
                    raise InputError(f"the symbol cannot be drawn: {error}") from None

    def add_prompt(self, prompt: Prompt) -> None:
        symbol, slot = master_library()["button"], len(self.page.placements)
        values, box = {**symbol.starting_values(), "w": 180.0, "h": 60.0, "label": prompt.label}, Box(0, 0, 180, 60)
        reads = frozenset(symbol.reads)
        placed = Placement(prompt.label, None, symbol, prompt.x, prompt.y, values, {}, box, prompt.action, reads)
        self.page.placements.append(replace(placed, during=prompt.parameter))
        self.page.targets.append(Target(box.moved(prompt.x, prompt.y), slot, None, prompt.action, prompt.parameter))

    def _show_select_hint(self, unbound: Unbound, tokens: Sequence[Token], place: _Context) -> None:
        """Leaves out a line whose $(name) has not been selected yet, and shows "Select name" in its place."""
        if unbound.name not in self.displays.selections and not self.alone:
            raise unbound
        if not keyword_of(tokens) and len(tokens) >= 5 and not any("$(" in token.text for token in tokens[3:5]):
            hint = Shape(Figure.TEXT, (0, 0, 0), Style("MUTED", size=18), f"Select {unbound.name}")
            x, y = _point(tokens[3:5], place)
            if not variables_in(tokens[2:3]):
                symbol = self.artwork.symbol(tokens[2].text)
                for key, token in parse_pairs(_with_quoted_names(split_arrow(tokens)[0][5:])).items():
                    if key not in (*symbol.defaults, *actions.OPTIONS, "marker"):
                        symbol.option(key, token)
            self.page.backgrounds.append((x, y, (hint,)))

    def _add_line(self, tokens: Sequence[Token], place: _Context, variables: dict[str, int]) -> None:
        keyword = keyword_of(tokens)
        if keyword == "DEFAULT":
            return
        written, command = split_arrow(tokens)
        if len(written) < len(tokens) and (not command or keyword not in ("", "BUTTON")):
            raise InputError("-> needs a target before it and tokens after it")
        head, outermost = substitute(written, place.values), len(place.chain) == 1
        match keyword, head[1:]:
            case "TITLE", [_, *_]:
                self.page.title = " ".join(token.text for token in head[1:]) if outermost else self.page.title
            case "SIZE", [width, height]:
                size = parse_number(width.text), parse_number(height.text)
                if not all(16 <= side <= 16384 for side in size):
                    raise InputError("each side of SIZE runs from 16 to 16384")
                self.page.size = size if outermost else self.page.size
            case "BACKGROUND", [name]:
                drawing = self.artwork.background(name.text)
                self.page.backgrounds.append((place.x, place.y, tuple(drawing.shapes)))
                self.page.background_places.append((name.text.casefold().removesuffix(".background"), place.x, place.y))
                if outermost:
                    self.page.colour, self.page.tone = drawing.page or self.page.colour, drawing.tone
            case "INCLUDE", [name, x, y, *pairs]:
                included = name.text.casefold()
                if included in place.chain or len(place.chain) > MOST_INCLUDE_DEPTH:
                    chain = " > ".join([*place.chain, included])
                    raise InputError(
                        f"a display cannot include itself, or nest deeper than {MOST_INCLUDE_DEPTH}: {chain}"
                    )
                given = {key: token.text for key, token in parse_pairs(pairs).items()}
                self.add_display((*place.chain, included), place.values, given, *_point([x, y], place), place.root)
                self.page.included.add(included)
            case "BUTTON", [number, label, *pairs] if command:
                self._add_button(number.text, label.text, parse_pairs(pairs), command, place)
            case "", [_, _, _, _, *_]:
                if (first := variables.setdefault(head[0].text.casefold(), place.line)) != place.line:
                    raise InputError(f"the variable {head[0].text} is already used on line {first}")
                self._add_placement(head, command, place)
            case _:
                hint = suggestion(head[0].text, KEYWORDS) if head and not keyword else ""
                raise InputError(f"expected {_FORMS[keyword]}{hint}")

    def _add_button(
        self, number: str, label: str, options: Mapping[str, Token], command: Sequence[Token], place: _Context
    ) -> None:
        if number not in map(str, range(1, PUSHBUTTONS + 1)):
            raise InputError(f"the pushbuttons are numbered from 1 to {PUSHBUTTONS}, not {number}")
        if int(number) in self.page.buttons:
            raise InputError(f"pushbutton {number} is already programmed")
        if wrong := options.keys() - actions.BUTTON_OPTIONS:
            raise InputError(f"a pushbutton has {unknown('option', wrong.pop(), actions.BUTTON_OPTIONS)}")
        action = self._action(command, options, place)
        self.page.buttons[int(number)] = actions.pushbutton(int(number), label, action, options, self.library)

    def _action(self, command: Sequence[Token], options: Mapping[str, Token], place: _Context) -> Action:
        try:
            action = actions.compile_action(substitute(command, place.values), options, self.library)
            if warning := actions.unknown_word_warning(action.tokens[0], self.library):
                self.report.add(place.file, place.line, warning, note=True)
            return replace(action, place=(place.file, place.line))
        except Unbound as unbound:
            if unbound.name not in self.displays.selections and not self.alone:
                raise
            return Action(tuple(command), unavailable=f"select {unbound.name} first")

    def _add_placement(self, head: Sequence[Token], command: Sequence[Token], place: _Context) -> None:
        parameters = self.library.vocabulary.parameters
        parameter = None if head[1].keyword == "-" else parameters[head[1].text]
        symbol = self.artwork.symbol(head[2].text)
        x, y = _point(head[3:5], place)
        options = parse_pairs(_with_quoted_names(head[5:]))
        touch = {key: options.pop(key) for key in actions.OPTIONS if key in options}
        marker = options.pop("marker", Token("yes")).text.casefold()
        if marker not in ("yes", "no"):
            raise InputError(f"marker is yes or no, not {marker}")
        if symbol.name not in self._reads:
            reads, start = self.artwork.reads(symbol), symbol.starting_values()
            self._reads[symbol.name] = reads, [key for key in start if key in reads and not changes_often(key)]
            self._starting_values[symbol.name] = start
        reads, constant = self._reads[symbol.name]
        values = {**self._starting_values[symbol.name], **fixed_values(parameter), **symbol.defaults}
        bound = {}
        for key, token in options.items():
            if token.kind is Kind.WORD and token.text.startswith("@"):
                if key not in symbol.defaults:
                    symbol.option(key, token)
                bound[key] = parameters[token.text[1:]]
            else:
                values[key] = symbol.option(key, token)
        appearance = (symbol.name, values.get("w"), values.get("h"), *map(values.__getitem__, constant))
        box, zones, side = self._measured.get(appearance) or self._measure(symbol, values, parameter, bound, appearance)
        slot = len(self.page.placements)
        action = self._action(command, touch, place) if command and not zones else None
        values["target"] = float(action is not None and not action.unavailable)
        if touch and not command and not zones:
            raise InputError(f"{next(iter(touch))} belongs to a target, and this line has no -> tokens")
        device = SIDE_MONITOR if side else MAIN_SCREEN
        if parameter or action:
            self.page.targets.append(Target((side or box).moved(x, y), slot, parameter, action, device=device))
        for zone, step in zones:
            action = actions.zone_action(substitute(command, place.values), touch, parameter, step, self.library)
            self.page.targets.append(Target(zone.moved(x, y), slot, None, action, device=device))
        alike = not bound and not any(changes_often(read) and read != "text" for read in reads - {"value", "fraction"})
        pattern_id = self._patterns.setdefault((appearance, values["target"]), len(self._patterns) + 1) if alike else 0
        marked, where = marker == "yes" and symbol.name != "ALARM", (place.file, place.line)
        drawn = (head[0].text, parameter, symbol, x, y, values, bound, box, action, reads)
        self.page.placements.append(Placement(*drawn, marked, "", where, place.root, bool(side), pattern_id))

    def _measure(
        self,
        symbol: Symbol,
        values: Mapping[str, object],
        parameter: Parameter | None,
        bound: Mapping[str, Parameter],
        appearance: object,
    ) -> _Measures:
        """Returns the box for touches and marks (w by h, else what is drawn), the zones, and the box on device 2."""
        width, height = values.get("w"), values.get("h")
        box = None
        if isinstance(width, float) and isinstance(height, float) and math.isfinite(width + height):
            if width <= 0 or height <= 0:
                raise InputError("w and h must be above zero")
            box = Box(0, 0, width, height)
        trial = dict(values)
        for option, other in bound.items():
            trial.update(reading_values(other, Reading(other.starting_value, Quality.GOOD, 0.0), option))
        if parameter:
            trial.update(reading_values(parameter, Reading(parameter.starting_value, Quality.GOOD, 0.0)))
        try:
            drawing = draw_symbol(symbol, trial, self.artwork)
        except DrawingError as error:
            if "zero" not in error.fault.message and "domain" not in error.fault.message:
                raise
            return box or Box(0, 0, 48, 48), [], None  # this value cannot be drawn, but others may be
        main = [shape for shape in drawing.shapes if shape.style.device == MAIN_SCREEN]
        if box and main and parameter and not (bound or drawing.volatile or drawing.zones):
            self._measured[appearance] = box, [], None
        return box or extent(main) or Box(0, 0, 48, 48), drawing.zones, None if main else extent(drawing.shapes)


_FORMS = {
    "TITLE": 'TITLE "text"',
    "SIZE": "SIZE width height",
    "BACKGROUND": "BACKGROUND name",
    "INCLUDE": "INCLUDE display x y [name=value…]",
    "BUTTON": 'BUTTON number "label" [options] -> tokens',
    "": "variable parameter symbol x y [options] [-> tokens]",
}


def keyword_of(tokens: Sequence[Token]) -> str:
    """The line's keyword, or "" for a placement. Its x and y identify a placement, which may be called title too."""
    keyword = tokens[0].keyword if tokens[0].keyword in KEYWORDS else ""
    numbers = [token.kind is Kind.WORD and token.text.lstrip("-")[:1].isdigit() for token in tokens[2:5]]
    return "" if numbers == [False, True, True] and tokens[2].kind is Kind.WORD and keyword != "INCLUDE" else keyword


def _point(tokens: Sequence[Token], place: _Context) -> tuple[float, float]:
    try:
        x, y = (parse_number(token.text) for token in tokens)
    except InputError as error:
        raise InputError(f"x and y: {error}") from None
    if max(abs(x), abs(y)) > 16384:
        raise InputError("x and y run from -16384 to 16384")
    return place.x + x, place.y + y


def _with_quoted_names(tokens: Sequence[Token]) -> list[Token]:
    """Joins @"a name" into one token."""
    joined: list[Token] = []
    for token in tokens:
        if token.kind is Kind.STRING and token.glued and joined and joined[-1].keyword == "@":
            joined[-1] = joined[-1]._replace(text="@" + token.text)
        else:
            joined.append(token)
    return joined
