"""`opconsole emulate tcu`: a thermal control unit on a TCP port or a serial line."""

import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from console import memory_tuning
from console.cli.support.arguments import DataOption, ListenOption, PortOption, data_folder, device_end, open_plant
from console.cli.support.standard_input import piped
from console.language.faults import InputError, Report

emulate = typer.Typer(help="Emulate a device, so that you can work without the hardware.", no_args_is_help=True)


@emulate.command()
def tcu(
    listen: ListenOption = None,
    port: PortOption = None,
    master: Annotated[bool, typer.Option("--master", help="Use master mode, as a tcu:// link needs.")] = False,
    plant: Annotated[
        str, typer.Option("--plant", metavar="PLANT", help="The plant whose simulator the unit is wired to.")
    ] = "hvac",
    data: DataOption = None,
) -> None:
    """Emulate a thermal control unit. Commands on standard input simulate faults in its wiring."""
    from console.process.links.tcu_emulator import Emulator

    end = device_end(listen, port)
    loaded = open_plant(plant, Report())
    link = next((name for name, link in loaded.settings.links.items() if link.scheme == "tcu"), None)
    if link is None:
        raise InputError(f"{plant} has no tcu:// link, so nothing says how the unit is wired")
    folder = data_folder(loaded.folder.root, data)
    folder = folder if data else folder / "emulator"  # the plant's own emulator has the folder itself
    emulator = Emulator(loaded, link, end, folder, lambda text: print(text, flush=True), master=master)

    def listen_to_wiring() -> None:
        with suppress(OSError):
            for line in filter(str.strip, piped()):
                emulator.wiring.put(line)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: emulator.stopping.set())
    if hasattr(signal, "SIGTTIN"):  # otherwise a background job stops when it reads the terminal
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    if sys.stdin:
        threading.Thread(target=listen_to_wiring, name="standard input", daemon=True).start()
    print(f"A thermal control unit in {'master' if master else 'terminal'} mode is on {end.where}", flush=True)
    memory_tuning.end()
    emulator.run()
