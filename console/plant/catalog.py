"""Loads what the console needs of a plant, and finds every fault in it."""

from contextlib import suppress
from dataclasses import dataclass

from console.graphics.displays import Displays
from console.graphics.page import Page
from console.language.faults import InputError, Report, unknown
from console.language.grammar import Vocabulary
from console.language.library import Library
from console.language.textfile import toml_line
from console.plant.plant import Plant
from console.plant.settings import FILE

MOST_VARIANTS = 2000


@dataclass(frozen=True)
class Catalog:
    plant: Plant
    library: Library
    displays: Displays
    start: str  # the first display, or nothing if the plant has none

    @property
    def menu(self) -> list[str]:
        """The displays that an operator can pick from a list."""
        return list(self.library.vocabulary.offered["display"])

    @property
    def tabs(self) -> list[str]:
        listed = self.plant.settings.console.tabs or [self.start]
        return [name for name in listed if name in self.displays.sources]


def load_catalog(plant: Plant, report: Report) -> Catalog:
    folder, settings = plant.folder, plant.settings
    names = folder.names("display")
    offered: dict[str, list[str]] = {}
    library = Library(Vocabulary(plant.parameters, {"display": names}, offered))
    if path := folder.top("commands.toml"):
        with report.at(path.name):
            library.extend(folder.read(path, report), path.name, report)
    displays = Displays(folder, library, report)
    for key in settings.select:
        displays.selections.setdefault(key, [])
    offered["display"] = displays.standalone()
    for keys, listed in ((("start",), [settings.start]), (("console", "tabs"), settings.console.tabs)):
        for name in filter(None, listed):
            if name not in names:
                report.add(FILE, toml_line(plant.settings_text, *keys), str(unknown("display", name, names)))
    return Catalog(plant, library, displays, settings.start or ("overview" if "overview" in names else [*names, ""][0]))


def check_displays(catalog: Catalog, report: Report) -> None:
    """Compiles each display alone, then as each target calls it up, then under each value that can be selected."""
    displays, selected = catalog.displays, catalog.plant.settings.select
    for name in catalog.plant.folder.names("background"):
        with suppress(InputError):  # its faults are reported at their own lines
            displays.artwork.background(name)
    entrances = {catalog.start, *catalog.tabs}
    waiting: list[tuple[str, dict[str, str], bool]] = [(name, {}, name not in entrances) for name in displays.sources]
    seen: set[object] = set()
    while waiting and len(seen) < MOST_VARIANTS:
        name, arguments, alone = waiting.pop()
        if (key := (name, tuple(arguments.items()), alone)) in seen or name not in displays.sources:
            continue
        seen.add(key)
        for choice in _selections(catalog, name):
            with report.at(displays.sources[name].file):
                page = displays.compile(name, arguments, {**selected, **choice}, report, alone=alone)
                waiting += [(called, given, False) for called, given in _calls(page, catalog.library)]


def _selections(catalog: Catalog, name: str) -> list[dict[str, str]]:
    """Each selectable value once, beside the first value of every other key."""
    offered = {key: values for key, values in catalog.displays.selections.items() if values}
    first = {key: values[0] for key, values in offered.items()}
    lines = catalog.displays.sources[name].lines
    if not any("$(" in token.text or token.keyword == "INCLUDE" for _, tokens in lines for token in tokens):
        return [{}]
    return [first, *({**first, key: value} for key, values in offered.items() for value in values[1:])]


def _calls(page: Page, library: Library) -> list[tuple[str, dict[str, str]]]:
    calls = []
    for action in (*(target.action for target in page.targets), *(button.action for button in page.buttons.values())):
        if action and not action.unavailable and library.is_verb(action.tokens[0]):
            with suppress(InputError):  # it is only a part of a command
                steps = library.steps(library.parse(action.tokens))
                calls += [(step["name"], step.get("pairs", {})) for step in steps if step.name == "display"]
    return calls
