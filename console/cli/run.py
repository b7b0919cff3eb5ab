"""`opconsole run`: one procedure, with progress."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from console.cli.support.arguments import (
    ConnectOption,
    DataOption,
    PlantArgument,
    TestOption,
    UserOption,
    load_setup,
    parse_pairs,
)
from console.language.faults import InputError
from console.language.tokens import quote


def run(
    plant: PlantArgument,
    procedure: Annotated[str, typer.Argument(metavar="PROCEDURE", help="The procedure's name.")],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="Sets $(KEY).")] = None,
    test: TestOption = False,
    step: Annotated[bool, typer.Option("--step", help="Wait for Enter before each command.")] = False,
    speed: Annotated[str | None, typer.Option(metavar="N|max", help="Run the simulator N times as fast.")] = None,
    record: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the run's record as PDF or CSV.")] = None,
    connect: ConnectOption = None,
    user: UserOption = None,
    data: DataOption = None,
) -> None:
    """Run one procedure, and print its progress. A failure or Ctrl-C aborts the run."""
    from console.cli.runs import export
    from console.cli.support.run_session import RunSession
    from console.modules.distribute_commands.modes import parse_speed
    from console.ui.window.application import run_off_screen

    pairs = [f"{quote(key)}={quote(value)}" for key, value in parse_pairs(arguments, "KEY=VALUE").items()]
    try:
        factor = None if speed is None else parse_speed(speed)
        if factor == 0:
            raise InputError("at a speed of 0 it would never end")
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--speed") from None
    if record and record.suffix.lower() not in (".pdf", ".csv"):
        raise typer.BadParameter("the name must end in .pdf or .csv", param_hint="--record")
    setup = load_setup(plant, data, connect, user, test=test, on_screen=False)
    if factor is not None and not test and (connect or not setup.catalog.plant.simulated):
        raise typer.BadParameter("real equipment keeps its own time; add --test", param_hint="--speed")
    setup = replace(setup, mode=replace(setup.mode, speed=factor), still=test or factor is not None, devices=False)
    name = procedure.casefold().removesuffix(".procedure")
    line = " ".join(["RUN", quote(name), *["STEP"] * step, *pairs])
    session = run_off_screen(setup, (1280, 720), lambda window: RunSession(window, name, line))
    if record and session.started:
        print(export(setup.catalog.plant.name, setup.data, name, record))
    raise typer.Exit(1 if session.failed else 0)
