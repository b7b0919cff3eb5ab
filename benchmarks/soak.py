"""Works a real console at random, on a libmodbus server, while alarms flood, the link drops and the process is killed.

    python benchmarks/soak.py [--minutes 30] [--seed 1] [--keep FOLDER]

It exits 1 if the device saw a write that the audit trail lacks, if an error was logged, if the console does not
recover, or if in a run of ten minutes or more the memory, threads or handles do not level off. It needs Linux.
"""

import argparse
import os
import random
import sqlite3
import statistics
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from PySide6.QtCore import QTimer

sys.path.append(str(Path(__file__).resolve().parents[1]))
from console.cli.support.arguments import load_setup
from console.ui.window.application import run, start_qt
from console.ui.window.main_window import Window
from tests.support.modbus_server import WRITES
from tests.support.peers import Plc
from tests.support.plants import AT, OVERVIEW, PARAMETERS, procedures, write_plant

PACE = 0.1  # between two inputs
FLOOD = 300
KILLS_END = 0.4  # of the run. The last process must live long enough to show a leak.
ADDRESSES = {(0, False): "FLOW.SP", (2, False): "GEAR", (0, True): "VALVE", (1, True): "JOG"}
STATES = {"CLOSED": 0, "OPEN": 1, "OFF": 0, "ON": 1, "STOP": 0, "SLOW": 1, "FAST": 2}
# Each is done as a whole. {n} is a number, {at} a target, {point} anywhere, and {run} a procedure.
INPUTS = [
    *["TOUCH {point} WINDOW"] * 6,
    *["TOUCH {at}; ENTER"] * 4,
    *["SET FLOW.SP {n}"] * 3,
    "TOUCH 100 40; KEY 4; KEY 2; ENTER",
    "PRESS {at}; SLIDE {point}; RELEASE",
    "PRESS 100 540; DISPLAY other",
    "PRESS 100 640; GET LEVEL; GET LEVEL; RELEASE",
    "BUTTON 2 DOWN; BUTTON 2 UP",
    "KNOB FLOW.SP; TURN 3; TURN -5; TURN 1",
    "RAMP FLOW.SP {n} RATE 40",
    "PULSE JOG 300ms",
    "ROLL {n} -{n}; CLICK",
    *(f"DISPLAY {name}" for name in ("overview", "overview", "other", "plant")),
    "BACK",
    "RUN {run}",
    "RUN {run} STEP; NEXT {run}; STEP {run} OFF",
    *(f"{verb} {{run}}" for verb in ("HOLD", "RESUME", "RETRY", "ABORT", "REHEARSE")),
    "ACK ALL",
    "SHELVE A{n} 20s",
    "TREND LEVEL WAVE; SPAN 1m",
    *(f"PAGE {name}" for name in ("ALARMS", "STATISTICS", "AUDIT", "DIAGNOSTICS")),
    "MODE TEST; SET FLOW.SP 101; SET FLOW.SP {n}; MODE LIVE",
    "REPLAY -5s; SET VALVE OPEN; REPLAY OFF",
    "LEARN job REPLACE; SET GEAR FAST; ENDLEARN; DISCARD job",
    "THEME NIGHT",
    "THEME DAY",
]
# Random touches can leave the console in a mode in which little else happens.
TIDY = "CANCEL; REPLAY OFF; ENDLEARN; DISCARD job; ABORT fill; ABORT cycle; MODE LIVE; UNTAG FLOW.SP; UNTAG VALVE"


def write_soak_plant(folder, plc):
    head, *rows = PARAMETERS.format(link="plc").splitlines()
    rows = [f"{head},hi", *(f"{row}," for row in rows), "GO,memory,,,,,,,,rw,0,,"]
    rows += ["WAVE,calc,50 + 45 * sin(time),,,%,1,0,100,,,,90", *(f"A{n},calc,GO,,,,,,,,,,1" for n in range(FLOOD))]
    kinds = ("GAUGE", "BAR", "LEVEL", "VALVE", "REAL", "TREND", "MESSAGES")
    shown = [f"s{n} WAVE {kind} {n % 2 * 500} {n // 2 * 250} w=480 h=230" for n, kind in enumerate(kinds)]
    jobs = procedures(
        secure="SET FLOW.SP 0; SET VALVE CLOSED",
        fill="ON ABORT RUN secure; SET VALVE OPEN; SET FLOW.SP 60; WAIT 1s; SET FLOW.SP 5",
        cycle="SET GEAR SLOW; WAIT 500ms; PULSE JOG 200ms; SET GEAR FAST; WAIT UNTIL WAVE > 60; SET GEAR STOP",
    )
    files = {"parameters.csv": "\n".join(rows), "overview.display": OVERVIEW, "plant.display": "\n".join(shown)}
    return write_plant(folder, {**files, **jobs}, settings=f'start = "overview"\n{plc.settings()}')


def usage_of(pid):
    """Megabytes, threads and handles."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmRSS"].split()[0]) / 1024, int(status["Threads"]), len(os.listdir(f"/proc/{pid}/fd"))


class Soak:
    def __init__(self, window, plc, seconds, seed):
        self.window, self.plc, self.seconds, self.dice = window, plc, seconds, random.Random(seed)
        self.done, self.seen, self.samples, self.failures = Counter(), [], [], []
        self._script = self._play()
        window.ready.connect(self._step)
        window.session.halted.connect(lambda cause: cause and self.failures.append(f"the console halted: {cause}"))

    def _step(self):
        if (pause := next(self._script, None)) is None:
            self.window.left.emit(True)
        else:
            QTimer.singleShot(round(pause * 1000), self._step)

    def _send(self, lines):
        dice = self.dice
        point, at = f"{dice.randrange(1024)} {dice.randrange(1024)}", "{} {}".format(*dice.choice(list(AT.values())))
        lines = lines.format(n=dice.randrange(99), at=at, point=point, run=dice.choice(("fill", "cycle")))
        for line in lines.split("; "):
            self.window.submit(line)
            self.done["inputs"] += 1
            yield PACE

    def _operate(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            yield from self._send(self.dice.choice(INPUTS))

    def _collect(self, **order):
        requests = self.plc.steer(forget=True, **order)["requests"]
        self.seen += [(ADDRESSES[at, code == 5], word) for _, code, at, word in requests if code in WRITES]

    def _child(self):
        channel = self.window.session.pipeline.connection.channel
        return channel and channel.child

    def flood(self):
        yield from self._send("SET GO 2")
        yield from self._operate(1)
        yield from self._send("SET GO 0")

    def pulled_cable(self):
        self._collect(silent=True)
        yield from self._operate(self.dice.uniform(0.5, 2.5))
        self._collect(silent=False)

    def power_cycle(self):
        self._collect(silent=True)
        self.plc.stop()
        yield from self._operate(1)
        self.plc.start()

    def killed_process(self):
        yield from self._send("DISPLAY overview; RUN fill; PRESS 100 540")
        if child := self._child():
            child.kill()
        yield from self._operate(1)

    def _recovers(self):
        answers = []
        self.window.session.answered.connect(answers.append)
        for _ in range(40):
            yield from self._send(TIDY)
            self.window.submit("SET FLOW.SP -7", ticket := self.window.session.new_ticket())
            yield 0.3
            if any(answer.ticket == ticket and answer.ok for answer in answers) and self.window.header.mode == "LIVE":
                break
        else:
            self.failures.append("the console did not recover")
        self.window.session.answered.disconnect(answers.append)

    def _play(self):
        began, deck = time.monotonic(), []
        while (share := (time.monotonic() - began) / self.seconds) < 1 or len(self.done) < 5:
            if not deck:
                deck = [self.flood, self.pulled_cable, self.power_cycle, *[self.killed_process] * (share < KILLS_END)]
                self.dice.shuffle(deck)
            yield from self._operate(min(self.seconds / 12, 8))
            yield from self._recovers()
            with suppress(OSError, KeyError, AttributeError):
                self.samples.append((share, *usage_of(os.getpid()), *usage_of(self._child().pid)))
            self.done[(fault := deck.pop()).__name__] += 1
            yield from fault()
            self._collect()
        yield from self._recovers()

    def unmatched(self, data):
        """Each write must have an entry of its own, and those of one parameter must be in the same order."""
        self._collect()
        with closing(sqlite3.connect(data / "audit.sqlite")) as database:
            kinds = "mode = 'LIVE' AND kind IN ('WRITE', 'STEP', 'RELEASE')"
            entries = database.execute(f"SELECT name, new FROM entries WHERE {kinds} ORDER BY number").fetchall()
        lacking = []
        for name in ADDRESSES.values():
            values = (STATES[new] if new in STATES else round(float(new)) for each, new in entries if each == name)
            words = (value * 0xFF00 if name in ("VALVE", "JOG") else value % 65536 for value in values)
            lacking += [(name, word) for each, word in self.seen if each == name and word not in words]
        return lacking

    def growth(self):
        """Prints the median of each fifth of the run, and yields what still grows from the fourth to the last."""
        labels = [f"{who} {what}" for who in ("console", "process") for what in ("MB", "threads", "handles")]
        fifths = [[row for row in self.samples if int(row[0] * 5) == n] for n in range(5)]
        for column, label in enumerate(labels, 1):
            medians = [statistics.median(row[column] for row in rows) for rows in fifths]
            print(f"{label:18}" + "".join(f"{median:8.1f}" for median in medians))
            if medians[4] > medians[3] + (0.02 * medians[3] if label.endswith("MB") else 2):
                yield f"{label} still grows"


def soak(folder, seconds, seed):
    plc, data = Plc(), folder / "data"
    setup = load_setup(str(write_soak_plant(folder / "plant", plc)), data, None, test=False, on_screen=False)
    application = start_qt(on_screen=bool(os.environ.get("DISPLAY")))
    driver = Soak(window := Window(setup), plc, seconds, seed)
    window.resize(1920, 1080)
    window.show()
    run(application, window)
    failures, lacking = driver.failures, driver.unmatched(data)
    plc.stop()
    print(", ".join(f"{what.replace('_', ' ')} {count}" for what, count in driver.done.items()))
    print(f"writes that the device saw {len(driver.seen)}, with no entry in the audit trail {len(lacking)}")
    failures += [f"no entry for the write {write}" for write in lacking[:5]]
    logs = (line for log in data.glob("*.log*") for line in log.read_text().splitlines())
    failures += [line for line in logs if "Z ERROR " in line or line.startswith("Traceback")]
    failures += driver.growth() if seconds >= 600 else ()
    print(*failures, "FAILED" if failures else "PASSED", sep="\n")
    return int(bool(failures))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder for the plant, its data and its logs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        return soak(options.keep or Path(folder), options.minutes * 60, options.seed)


if __name__ == "__main__":
    sys.exit(main())
