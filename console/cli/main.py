"""The `opconsole` command. Exit status: 0 done, 1 the work failed, 2 wrong usage."""

import io
import sys
from typing import Annotated

import typer

from console import memory_tuning
from console.cli.audit import audit
from console.cli.browse import browse
from console.cli.check import check
from console.cli.edit import edit
from console.cli.emulate import emulate
from console.cli.history import history, log
from console.cli.new import new
from console.cli.open import open_console, open_examples
from console.cli.render import render
from console.cli.run import run
from console.cli.runs import runs
from console.cli.serve import certificate, serve
from console.cli.shell import shell
from console.cli.station import host, station
from console.cli.user import user
from console.language.faults import InputError

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("open")(open_console)
for command in (shell, edit, run, runs, history, log, check, render, browse, new, serve, certificate, audit):
    app.command()(command)
app.command()(station)
app.command()(host)
app.add_typer(user, name="user")
app.add_typer(emulate, name="emulate")


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """A touch-first operator console for process control. With no subcommand, it opens the examples."""
    if version:
        from importlib.metadata import version as version_of

        print(f"opconsole {version_of('opconsole')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        open_examples()


def main() -> None:
    memory_tuning.begin()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name in any script, on any terminal
    try:
        app(prog_name="opconsole")
    except InputError as error:
        sys.exit(f"opconsole: {error}")
    except OSError as error:
        sys.exit(f"opconsole: {error.filename or 'the work failed'}: {error.strerror or error}")
    except ImportError as error:
        if ".so" not in str(error):
            raise
        sys.exit(f"opconsole: Qt lacks a system library ({error}); `python3 run.py` names the packages to install")
