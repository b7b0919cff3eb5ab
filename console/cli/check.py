"""`opconsole check`: every fault in a plant's files, and what a reviewer would warn of."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from console.cli.support.arguments import PlantArgument
from console.language.faults import Report

if TYPE_CHECKING:
    from console.plant.warnings import Measure


def check(
    plant: PlantArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 1 for warnings too.")] = False,
) -> None:
    """List the faults and warnings in a plant's files. It connects to nothing, and runs no model."""
    from console.plant.catalog import check_catalog, load_catalog
    from console.plant.folder import locate
    from console.plant.plant import load_plant
    from console.plant.warnings import review

    report = Report()
    loaded = load_plant(locate(plant), report)
    if loaded.parameters or loaded.sound:  # without the list, every line of every display would be at fault
        catalog = load_catalog(loaded, report)
        pages = check_catalog(catalog, report)
        if not report.faults:  # a line that is left out would make warnings of its own
            review(catalog, pages, _measure(), report)
    faults, warnings = len(report.faults), sum(bool(finding.rule) for finding in report.findings)
    parameters, displays = len(loaded.parameters), len(loaded.folder.names("display"))
    if as_json:
        findings = [
            {"file": f.file, "line": f.line, "severity": f.severity, "rule": f.rule or None, "message": f.message}
            for f in report.findings
        ]
        counts = {"parameters": parameters, "displays": displays, "faults": faults, "warnings": warnings}
        print(json.dumps({"format": 1, "plant": loaded.name, **counts, "findings": findings}, indent=1))
    else:
        for finding in report.findings:
            print(finding)
        verdict = _counted(faults, "fault") if faults else "no faults"
        if warnings:
            verdict += f", {_counted(warnings, 'warning')}"
        sys.stdout.flush()
        summary = f"{loaded.name}: {_counted(parameters, 'parameter')}, {_counted(displays, 'display')}, {verdict}"
        print(summary, file=sys.stderr if faults else sys.stdout)
    raise typer.Exit(1 if faults or (strict and warnings) else 0)


def _measure() -> "Measure":
    try:
        from console.painting.font import measurer
    except ImportError:  # a server may lack Qt's system libraries
        return lambda text, size, bold: len(text) * size * 0.5
    return measurer()


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
