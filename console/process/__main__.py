"""The process as the console's child: `python -m console.process PLANT DATA`, on standard input and output.

If another process has the data folder, this one only relays to it. With --still it lets no other console in, and with
--test it also leaves the folder alone. With --offline it lets none in, and simulates all equipment.
"""

import logging
import os
import sys
import time
from collections.abc import Sized
from pathlib import Path

from console import memory_tuning
from console.process.serving.data_folder_lock import DataFolderLock, relay

JOIN_TIMEOUT = 20.0  # seconds to wait for a process that has the data folder and may let this console join
EXIT_TIMEOUT = 3.0  # seconds to wait for any other process, which may be about to end


class _Pipes:
    """The protocol keeps the real standard output. Whatever a model prints goes to standard error."""

    def __init__(self) -> None:
        self._output = os.dup(1)
        self.connections: Sized = ()  # the consoles that keep this process running
        os.dup2(2, 1)

    def read(self) -> bytes:
        return os.read(0, 65536)

    def write(self, data: bytes) -> None:
        while data:
            data = data[os.write(self._output, data) :]

    def interrupt(self, *, gently: bool) -> None:
        if gently:
            os.close(self._output)  # this tells the console that the process is not stuck, and may finish alone

    def close(self) -> str:
        if self.connections:  # whoever waits for the console's output to end must not wait for the other consoles
            for number in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), number)
        return ""


def serve(folder: Path, data: Path, flag: str) -> int:
    folder_lock, began = DataFolderLock(folder, data), time.monotonic()
    while True:
        if flag != "--test" and folder_lock.take():
            break
        if flag in ("", "--test") and (connection := folder_lock.connect_to_owner()):
            relay(connection)
            return 0
        if flag == "--test":
            break
        if time.monotonic() - began > (JOIN_TIMEOUT if folder_lock.may_be_joined and not flag else EXIT_TIMEOUT):
            from console.protocol import access, codec

            print(*codec.encode(access.Bye(folder_lock.refusal)), flush=True)
            return 1
        time.sleep(0.05)
    try:
        return _run_process(folder, data, flag, folder_lock)
    finally:
        folder_lock.unlock()


def _run_process(folder: Path, data: Path, flag: str, folder_lock: DataFolderLock) -> int:
    from console.language.faults import Report
    from console.plant.logs import start_log
    from console.plant.plant import load_plant, offline
    from console.process.listener import Listener
    from console.process.main_loop import MainLoop

    pipes, report = _Pipes(), Report()
    local_listener = None if flag else Listener.local()
    if flag != "--test":
        folder_lock.announce(*(local_listener.port, local_listener.key) if local_listener else ())
    start_log(data / "process.log")
    plant = load_plant(folder, report)
    if not plant.sound:
        print(*report.faults, sep="\n", file=sys.stderr)
        return 1
    plant = offline(plant) if flag == "--offline" else plant
    main_loop = MainLoop(plant, data, still=flag in ("--still", "--test"), private=flag == "--test")
    main_loop.admit(pipes, "", own=True)
    pipes.connections = main_loop.connections
    if local_listener:
        local_listener.start(main_loop)
    main_loop.run(forever=False)
    if local_listener:
        local_listener.close()
    main_loop.close()
    return 0


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[3:] not in ([], ["--still"], ["--test"], ["--offline"]):
        sys.exit("usage: python -m console.process PLANT_FOLDER DATA_FOLDER [--still | --test | --offline]")
    memory_tuning.begin()
    try:
        sys.exit(serve(Path(sys.argv[1]), Path(sys.argv[2]), "".join(sys.argv[3:])))
    except Exception:
        logging.getLogger("console.process").exception("the process failed")
        sys.exit(1)
