"""Loads what the console needs of a plant, and finds every fault in it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from console.graphics.artwork import read_all
from console.graphics.displays import Displays
from console.graphics.page import Page
from console.language.faults import InputError, Report, unknown
from console.language.grammar import Vocabulary
from console.language.library import Command, Library
from console.language.textfile import toml_line
from console.plant.folder import examples
from console.plant.panels import read_panels
from console.plant.plant import Plant
from console.plant.scenarios import check_scenario
from console.plant.settings import FILE
from console.plant.shelf import Shelf
from console.procedures.program import Compiler

MOST_VARIANTS = 2000


@dataclass(frozen=True)
class Catalog:
    plant: Plant
    library: Library
    displays: Displays
    shelf: Shelf
    trend_sets: list[str]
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
    offered: dict[str, list[str]] = {"set": []}
    shelf = Shelf(folder, plant.parameters, settings.select)
    known: dict[str, Collection[str]] = {
        "display": names,
        "procedure": shelf,
        "run": shelf.under_way,
        "example": examples(),
    }
    offered["scenario"] = folder.names("scenario")
    library = Library(Vocabulary(plant.parameters, known, offered, shelf.missing))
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
    return Catalog(
        plant,
        library,
        displays,
        shelf,
        offered["set"],
        settings.start or ("overview" if "overview" in names else [*names, ""][0]),
    )


def check_catalog(catalog: Catalog, report: Report) -> None:
    runs = _check_displays(catalog, report)
    for name in catalog.plant.folder.names("scenario"):
        with suppress(InputError):  # two files of one name have been reported
            check_scenario(catalog.plant, catalog.plant.folder, name, report)
    read_panels(catalog.plant.folder, catalog.library, report)
    readable = read_all(catalog.plant.folder, "procedure", report)
    # Whatever a target can select may be selected when a procedure starts.
    selected = {key: values[0] for key, values in catalog.displays.selections.items() if values}
    selected.update(catalog.plant.settings.select)
    for place, name, arguments in [*(((file, 1), name, {}) for name, (file, _) in readable.items()), *runs]:
        with report.at(*place):
            if name in readable:
                Compiler(catalog.library, catalog.shelf.read, selected, report, lenient=True).program(name, arguments)


def _check_displays(catalog: Catalog, report: Report) -> list[tuple[tuple[str, int], str, dict[str, str]]]:
    """Compiles each display alone, then as each target calls it up, then under each value that can be selected.

    Returns the procedures that targets run, with their places and arguments.
    """
    runs = []
    displays, selected = catalog.displays, catalog.plant.settings.select
    for name in catalog.plant.folder.names("background"):
        with suppress(InputError):  # its faults are reported at their own lines
            displays.artwork.background(name)
    entrances = {catalog.start, *catalog.tabs}
    waiting: list[tuple[tuple[str, int], str, dict[str, str], bool]] = [
        ((source.file, 1), name, {}, name not in entrances) for name, source in displays.sources.items()
    ]
    seen: set[object] = set()
    while waiting and len(seen) < MOST_VARIANTS:
        caller, name, arguments, alone = waiting.pop()
        if (key := (name, tuple(arguments.items()), alone)) in seen or name not in displays.sources:
            continue
        seen.add(key)
        for choice in _selections(catalog, name):
            with report.at(*caller):
                page = displays.compile(name, arguments, {**selected, **choice}, report, alone=alone)
                for place, call in _calls(page, catalog.library):
                    if call.name == "display":
                        waiting.append((place, call["name"], call.get("pairs", {}), False))
                    elif call.name in ("run", "rehearse"):
                        runs.append((place, call["name"], call.get("pairs", {})))
    return runs


def _selections(catalog: Catalog, name: str) -> list[dict[str, str]]:
    """Each selectable value once, beside the first value of every other key."""
    offered = {key: values for key, values in catalog.displays.selections.items() if values}
    first = {key: values[0] for key, values in offered.items()}
    lines = catalog.displays.sources[name].lines
    if not any("$(" in token.text or token.keyword == "INCLUDE" for _, tokens in lines for token in tokens):
        return [{}]
    return [first, *({**first, key: value} for key, values in offered.items() for value in values[1:])]


def _calls(page: Page, library: Library) -> list[tuple[tuple[str, int], Command]]:
    calls = []
    for action in (*(target.action for target in page.targets), *(button.action for button in page.buttons.values())):
        if action and not action.unavailable and library.is_verb(action.tokens[0]):
            with suppress(InputError):  # it is only a part of a command
                calls += [(action.place, step) for step in library.steps(library.parse(action.tokens))]
    return calls
