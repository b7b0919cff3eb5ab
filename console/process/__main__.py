"""The process as the console's child: `python -m console.process PLANT DATA`, on standard input and output."""

import logging
import math
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from console.language.faults import Report
from console.plant.logs import start_log
from console.plant.plant import load_plant
from console.process.engine import Engine
from console.process.links.events import Event
from console.process.outbox import Outbox
from console.wire.protocol import LineSplitter, ProtocolError

MOST_WAITING = 10_000
WIND_UP = 3.0  # for the last releases to get out
LONGEST_RELEASE = 120.0  # and for one that has to keep to a slew
Item = str | Event | Callable[[], None] | None  # a line, news from a link, a call from the archive, or the end


def serve(folder: Path, data: Path, still: bool) -> int:
    """With `still`, a simulated plant's clock waits to be asked, so that every run starts from the same state."""
    # The protocol keeps the real standard output. Whatever a model prints goes to standard error.
    output = os.dup(1)
    os.dup2(2, 1)
    start_log(data / "process.log")
    report = Report()
    plant = load_plant(folder, report)
    if not plant.sound:
        print(*report.faults, sep="\n", file=sys.stderr)
        return 1
    inbox: queue.SimpleQueue[Item] = queue.SimpleQueue()

    def read_input() -> None:
        splitter = LineSplitter()
        with suppress(OSError, ProtocolError):
            while chunk := os.read(0, 65536):
                for line in splitter.feed(chunk):
                    inbox.put(line)
                while inbox.qsize() > MOST_WAITING:
                    time.sleep(0.01)
        inbox.put(None)

    def send(data: bytes) -> None:
        while data:
            data = data[os.write(output, data) :]

    outbox = Outbox(send, lambda: inbox.put(None))
    engine = Engine(plant, data, outbox.write, inbox.put, time.monotonic, time.time, records=not still)
    engine.congested = lambda: outbox.congested
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: inbox.put(None))
    if still:
        engine.live.set_speed(math.inf if plant.simulated else 1.0, time.monotonic())
    threading.Thread(target=read_input, name="input", daemon=True).start()
    for runner in engine.live.runners.values():
        runner.start()
    while _turn(engine, inbox, outbox, math.inf):
        pass
    engine.wind_up()
    if outbox.close(0.5):
        os.close(output)  # which tells the console that this process is not stuck, and can be left to finish
    deadline = time.monotonic() + WIND_UP
    while engine.unfinished and time.monotonic() < deadline + LONGEST_RELEASE * engine.live.control.releasing:
        _turn(engine, inbox, outbox, time.monotonic() + 0.1)
    engine.close()
    return 0


def _turn(engine: Engine, inbox: "queue.SimpleQueue[Item]", outbox: Outbox, deadline: float) -> bool:
    """False once the console has gone. With a deadline, it has, and its last lines are not carried out."""
    due = engine.tick()
    outbox.flush()
    try:
        batch = [inbox.get(timeout=max(0.0, min(due, deadline) - time.monotonic()))]
    except queue.Empty:
        return True
    batch += [inbox.get() for _ in range(min(inbox.qsize(), 200))]
    for item in batch:
        if isinstance(item, str):
            if deadline == math.inf:
                engine.receive(item)
        elif item is not None:
            engine.handle(item)
    return None not in batch


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[3:] not in ([], ["--still"]):
        sys.exit("usage: python -m console.process PLANT_FOLDER DATA_FOLDER [--still]")
    try:
        sys.exit(serve(Path(sys.argv[1]), Path(sys.argv[2]), still=bool(sys.argv[3:])))
    except Exception:
        logging.getLogger("console.process").exception("the process failed")
        sys.exit(1)
