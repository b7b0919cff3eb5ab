"""A plant's station panels."""

from contextlib import suppress

from console.language.command_library import Library
from console.language.faults import InputError, Report
from console.plant.folder import PlantFolder
from console.station.panel import Panel, read_panel


def read_panels(folder: PlantFolder, library: Library, report: Report) -> dict[str, Panel]:
    """Reads every station panel, and returns those that have no fault."""
    panels = {}
    for name in folder.names("panel"):
        with suppress(InputError):  # two files of one name have been reported
            path, own = folder.find("panel", name), Report()
            assert path
            with own.at(file := folder.name_of(path)):
                panel = read_panel(name, folder.read(path, own), file, library, folder.names("panel"), own)
                if not own.faults:
                    panels[name] = panel
            report.extend(own.findings)
    return panels
