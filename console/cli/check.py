"""`opconsole check`: every fault in a plant's files."""

import sys

import typer

from console.cli.common import PlantArgument
from console.language.faults import Report


def check(plant: PlantArgument) -> None:
    """List every fault as file:line: message. Connects to nothing, and runs no model."""
    from console.plant.catalog import check_catalog, load_catalog
    from console.plant.folder import locate
    from console.plant.plant import load_plant

    report = Report()
    loaded = load_plant(locate(plant), report)
    if loaded.parameters or loaded.sound:  # without the list, every line of every display would be at fault
        check_catalog(load_catalog(loaded, report), report)
    for finding in report.findings:
        print(finding)
    faults, displays = len(report.faults), len(loaded.folder.names("display"))
    verdict = _counted(faults, "fault") if faults else "no faults"
    sys.stdout.flush()
    print(
        f"{loaded.name}: {_counted(len(loaded.parameters), 'parameter')}, {_counted(displays, 'display')}, {verdict}",
        file=sys.stderr if faults else sys.stdout,
    )
    raise typer.Exit(1 if faults else 0)


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
