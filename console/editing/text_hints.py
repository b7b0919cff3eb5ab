"""What the text pane shows as you type: faults and warnings, and the words that could come next."""

import re
from contextlib import suppress

from console.editing.display_layout import DisplayLayout
from console.editing.project import Project
from console.graphics.actions import BUTTON_OPTIONS, OPTIONS
from console.graphics.displays import KEYWORDS
from console.graphics.statements import COLOURS, SIGNATURES
from console.language.faults import Fault, InputError, Report
from console.language.help import complete
from console.language.tokens import quote, tokenize
from console.plant.catalog import selectable
from console.plant.display_files import Key
from console.plant.warnings import Measure, review_page
from console.procedures.compiler import Compiler


def findings(project: Project, key: Key, display: DisplayLayout | None, measure: Measure) -> list[Fault]:
    """Returns the faults and warnings of that file, and of every file that the display is made from."""
    (catalog, faults), report, file = project.compiled(), Report(), project[key].name
    report.extend(fault for fault in faults if fault.file == file)
    if key[0] == "procedure":
        with report.at(file):
            Compiler(catalog.library, project.source, selectable(catalog), report, lenient=True).program(key[1], {})
    elif display:
        report.extend(display.faults)
        if not report.faults:
            review_page(catalog, display.page, measure, report)
    return report.findings


def completions(project: Project, kind: str, line: str) -> tuple[int, list[str]]:
    """Returns where the last word of the line starts, and the words that could complete it."""
    catalog = project.compiled()[0]
    library, displays = catalog.library, catalog.displays
    if kind in ("procedure", "command") or "->" in line:
        label = re.match(r"\s*([\w.-]+:\s+)?", line)
        offset = line.index("->") + 2 if "->" in line else label.end() if label else 0
        start, words = complete(library, line[offset:])
        return offset + start, words
    start = len(re.sub(r"[\w.:-]*$", "", line))
    names, symbols = list(catalog.plant.parameters.by_name), [known.name for known in displays.artwork.symbols.values()]
    words = [*(f"{command}(" for command in SIGNATURES), *COLOURS, *symbols]
    if kind in ("display", "prompts"):
        words = []
        with suppress(InputError):
            before = [token.keyword for token in tokenize(line[:start])]
            symbol = displays.artwork.symbols.get("".join(before[2:3]).casefold())
            if line[:start].endswith("@") or (kind == "prompts" and not before):
                words = names
            elif line[:start].endswith("="):
                words = list(COLOURS) * (before[-2:-1] == ["COLOR"])
            elif not before:
                words = list(KEYWORDS)
            elif before[0] in KEYWORDS:
                listed = {"INCLUDE": list(displays.sources), "BACKGROUND": catalog.files.names("background")}
                words = listed.get(before[0], []) * (len(before) == 1)
                words += [f"{key}=" for key in BUTTON_OPTIONS] * (before[0] == "BUTTON" and len(before) > 2)
            elif len(before) < 3:
                words = list(map(quote, names)) if len(before) == 1 else symbols
            elif len(before) >= 5 and symbol:
                words = [f"{key}=" for key in (*symbol.defaults, *OPTIONS)]
    return start, [word for word in words if word.casefold().startswith(line[start:].casefold())]
