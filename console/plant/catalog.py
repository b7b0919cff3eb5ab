"""Loads what the console needs of a plant, and finds every fault in it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import cast

from console.graphics.artwork import read_all
from console.graphics.compiled_display import CompiledDisplay
from console.graphics.displays import Displays
from console.language.command_library import Command, Library
from console.language.command_syntax import Vocabulary
from console.language.faults import Fault, InputError, Report, unknown
from console.language.textfile import toml_line
from console.plant.display_files import DisplayFiles, file_stamps
from console.plant.folder import examples
from console.plant.panels import read_panels
from console.plant.plant import Plant
from console.plant.procedure_files import ProcedureFiles
from console.plant.scenarios import check_scenario
from console.plant.settings import FILE
from console.procedures.compiler import Compiler, Source

MOST_VARIANTS = 2000


@dataclass
class Catalog:
    """A plant with its commands, displays and procedures."""

    plant: Plant
    library: Library
    displays: Displays
    procedures: ProcedureFiles
    trend_sets: list[str]
    start: str  # the first display, or nothing if the plant has none
    files: DisplayFiles
    stamps: dict[str, tuple[int, ...]]  # each file's times, size and inode, taken before it was read
    faults: list[Fault] = field(default_factory=list)  # of the displays and their artwork

    def adopt(self, other: "Catalog") -> None:
        """Takes over the displays of `other`. The library is updated in place, so all its users learn their names."""
        self.displays, self.files, self.faults = other.displays, other.files, other.faults
        cast(dict[str, object], self.library.vocabulary.names)["display"] = other.files.names("display")
        cast(dict[str, object], self.library.vocabulary.offered)["display"] = other.displays.standalone()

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
    names, files, stamps = folder.names("display"), DisplayFiles(folder), file_stamps(folder.root)
    offered: dict[str, list[str]] = {"set": []}
    procedures = ProcedureFiles(folder, plant.parameters, settings.select)
    known: dict[str, Collection[str]] = {"display": names, "procedure": procedures, "run": procedures.under_way}
    known["example"] = examples()
    offered["scenario"] = folder.names("scenario")
    library = Library(Vocabulary(plant.parameters, known, offered, procedures.missing))
    if path := folder.top("commands.toml"):
        with report.at(path.name):
            library.extend(folder.read(path, report), path.name, report)
    displays = _displays(plant, files, library, report)
    offered["display"] = displays.standalone()
    for keys, listed in ((("start",), [settings.start]), (("console", "tabs"), settings.console.tabs)):
        for name in filter(None, listed):
            if name not in names:
                report.add(FILE, toml_line(plant.settings_text, *keys), str(unknown("display", name, names)))
    start = settings.start or ("overview" if "overview" in names else next(iter(names), ""))
    return Catalog(plant, library, displays, procedures, offered["set"], start, files, stamps)


def _displays(plant: Plant, files: DisplayFiles, library: Library, report: Report) -> Displays:
    displays = Displays(files, library, report)
    for key in plant.settings.select:
        displays.selections.setdefault(key, [])
    return displays


def with_display_files(catalog: Catalog, files: DisplayFiles, report: Report) -> Catalog:
    """Returns a copy of the catalog with another version of its display files."""
    library = catalog.library.with_names("display", files.names("display"))
    return replace(catalog, library=library, displays=_displays(catalog.plant, files, library, report), files=files)


def check_catalog(catalog: Catalog, report: Report) -> list[CompiledDisplay]:
    """Checks every display, scenario, panel and procedure. Returns the pages that were compiled."""
    pages, runs = check_displays(catalog, report)
    drawn = {catalog.files.name_of(path) for path in catalog.files.paths.values()}
    catalog.faults = [fault for fault in report.faults if fault.file in drawn]
    for name in catalog.plant.folder.names("scenario"):
        with suppress(InputError):  # two files of one name have been reported
            check_scenario(catalog.plant, catalog.plant.folder, name, report)
    read_panels(catalog.plant.folder, catalog.library, report)
    readable = read_all(catalog.plant.folder, "procedure", report)
    selected, procedures = selectable(catalog), catalog.procedures
    for place, name, arguments in [*(((file, 1), name, {}) for name, (file, _) in readable.items()), *runs]:
        with report.at(*place):
            if name in readable:
                Compiler(catalog.library, procedures.read, selected, report, lenient=True).program(name, arguments)
    faulty = {fault.file for fault in report.faults}
    procedures.good.update({name: Source(*found) for name, found in readable.items() if found[0] not in faulty})
    procedures.selectable = selected
    return pages


def selectable(catalog: Catalog) -> dict[str, str]:
    """A value for each SELECT key, to check procedures with. Any of the keys may be selected when one starts."""
    first = {key: values[0] for key, values in catalog.displays.selections.items() if values}
    return {**first, **catalog.plant.settings.select}


def check_displays(
    catalog: Catalog, report: Report
) -> tuple[list[CompiledDisplay], list[tuple[tuple[str, int], str, dict[str, str]]]]:
    """Compiles each display alone, then as each target calls it up, then under each value that can be selected.

    Returns the pages; and the procedures that targets run, with their places and arguments.
    """
    pages, runs = [], []
    displays, selected = catalog.displays, catalog.plant.settings.select
    for name in catalog.files.names("background"):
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
                pages.append(page)
                for place, call in _calls(page, catalog.library):
                    if call.name == "display":
                        waiting.append((place, call["name"], call.get("pairs", {}), False))
                    elif call.name in ("run", "rehearse"):
                        runs.append((place, call["name"], call.get("pairs", {})))
    return pages, runs


def _selections(catalog: Catalog, name: str) -> list[dict[str, str]]:
    """Each selectable value once, beside the first value of every other key."""
    offered = {key: values for key, values in catalog.displays.selections.items() if values}
    first = {key: values[0] for key, values in offered.items()}
    lines = catalog.displays.sources[name].lines
    if not any("$(" in token.text or token.keyword == "INCLUDE" for _, tokens in lines for token in tokens):
        return [{}]
    return [first, *({**first, key: value} for key, values in offered.items() for value in values[1:])]


def _calls(page: CompiledDisplay, library: Library) -> list[tuple[tuple[str, int], Command]]:
    calls = []
    for action in (*(target.action for target in page.targets), *(button.action for button in page.buttons.values())):
        if action and not action.unavailable and library.is_verb(action.tokens[0]):
            with suppress(InputError):  # it is only a part of a command
                calls += [(action.place, step) for step in library.steps(library.parse(action.tokens))]
    return calls
