"""Runs opconsole and PyDM on the same work, one after the other, and prints the ratios.

    xvfb-run -s "-screen 0 1920x1080x24" python benchmarks/versus/run.py [PART…] [--runs 3] [--pydm VENV]

It needs Linux, X11 and libXtst. PyDM is installed into VENV if it is not there. It exits 1 if a bar is missed.
"""

import argparse
import ctypes
import ctypes.util
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

from work import AREA, BUTTONS, LOADS, formula

HERE = Path(__file__).resolve().parent
sys.path += map(str, HERE.parents[:2])
from usage import children_of, cpu_of, peak_memory_of  # noqa: E402

PYDM = ["pydm==1.29.0", "PySide6-Essentials", "pyepics", "epicscorelibs"]
SYMBOLS = {"readout": "REAL", "valve": "VALVE", "bar": "BAR", "gauge": "GAUGE"}
# The most that ours may be of PyDM's; for the idle cost, the most that it may be at all.
_LOADED = {"console CPU, µs an update": 1 / 5, "console memory, MB": 1, "echo, 99th percentile, ms": 1 / 3}
BARS = {
    **{f"{name}: {label}": bar for name in ("readouts", "slower") for label, bar in _LOADED.items()},
    "call-up: first, ms": 1 / 10,
    "call-up: later, ms": 1 / 10,
}
IDLE = "still: CPU with the process, % of a core"


def write_plant(folder, load, first, ioc):
    rows, lines = (
        ["name,link,address,states,decimals,min,max,access,initial,simulate,period", "GO,sim,,,0,0,9,rw,0,,"],
        [],
    )
    for n, kind, (x, y, w, h) in load.places():
        traits = "CLOSED|OPEN,,," if kind == "valve" else ",1," + ("," if kind == "readout" else "0,1000")
        source = {"simulator": f"sim,,{traits},,,{formula(n, kind)}", "still": f"sim,,{traits},,{n}.5,"}
        rows.append(f"P{n},{source.get(load.source, f'x,V{n},,0,,,,,')},{1000 / load.rate:g}ms")
        lines.append(
            f"v{n} P{n} {SYMBOLS[kind]} {x:.1f} {y:.1f} w={w:.1f} h={h:.1f}" + " align=RIGHT" * (kind == "readout")
        )
    lines += [f"b{x} - BUTTON {x} {y} w={w} h={h} label=Key -> SET GO {n}" for n, (x, y, w, h) in enumerate(BUTTONS)]
    link = f'[links.x]\nurl = "{ioc.url}"\nperiod = "100ms"\ntimeout = "5s"\n' if ioc else ""
    (folder / "plant.toml").write_text(f'name = "Benchmark"\nstart = "{first}"\n{link}')
    (folder / "parameters.csv").write_text("\n".join(rows))
    (folder / "grid.display").write_text("\n".join(["SIZE {} {}".format(*AREA), *lines]))
    (folder / "blank.display").write_text("SIZE {} {}".format(*AREA))


class Contender:
    def __init__(self, pydm, name, first="grid", ioc=None):
        self.folder = tempfile.TemporaryDirectory()
        environment = {**os.environ, "QT_API": "pyside6", "PYTHONDONTWRITEBYTECODE": ""}
        if pydm:
            command = [pydm, HERE / "theirs.py", name, first]
            environment.update({"EPICS_CA_ADDR_LIST": f"127.0.0.1:{ioc.port}"} if ioc else {})
        else:
            write_plant(Path(self.folder.name), LOADS[name], first, ioc)
            command = [sys.executable, HERE / "ours.py", self.folder.name]
        began = time.monotonic()
        self.child = subprocess.Popen(command, stdin=-1, stdout=-1, text=True, env=environment)
        self.shown = self.hear("shown")
        self.launch = self.shown["shown"] - began

    def hear(self, key):
        watchdog = threading.Timer(60, self.child.kill)
        watchdog.start()
        facts = next((facts for facts in map(json.loads, self.child.stdout) if key in facts), None)
        watchdog.cancel()
        return facts or sys.exit(f"{self.child.args[1].name} has not told of '{key}'")

    def ask(self, order, key):
        print(order, file=self.child.stdin, flush=True)
        return self.hear(key)

    def mark(self):
        process = sum(map(cpu_of, children_of(self.child.pid)))
        return self.ask("count", "painted")["painted"], time.monotonic(), cpu_of(self.child.pid), process

    def during(self, seconds):
        self.ask("run", "running")
        time.sleep(3)
        before = self.mark()
        time.sleep(seconds)
        return [end - start for start, end in zip(before, self.mark(), strict=True)]

    def echoes(self, count):
        """Real clicks through the X server, at random moments, on the two buttons in turn."""
        x11, xtest = (ctypes.CDLL(ctypes.util.find_library(name)) for name in ("X11", "Xtst"))
        x11.XOpenDisplay.restype = ctypes.c_void_p
        screen, chance, now = ctypes.c_void_p(x11.XOpenDisplay(None)), random.Random(1), ctypes.c_ulong(0)
        for n in range(count):
            xtest.XTestFakeMotionEvent(screen, -1, *self.shown["buttons"][n % 2], now)
            x11.XFlush(screen)
            time.sleep(chance.uniform(0.04, 0.14))
            began = time.monotonic()
            xtest.XTestFakeButtonEvent(screen, 1, True, now)
            x11.XFlush(screen)
            yield self.hear("echo")["echo"] - began
            time.sleep(0.03)
            xtest.XTestFakeButtonEvent(screen, 1, False, now)
        x11.XCloseDisplay(screen)

    def close(self):
        self.child.communicate("end\n")
        self.folder.cleanup()


def under_load(pydm, name, seconds, ioc=None):
    with closing(Contender(pydm, name, ioc=ioc)) as contender:
        painted, wall, console, process = contender.during(seconds)
        if name == "still":
            return {IDLE: 100 * (console + process) / wall}
        figures = {
            "painted, % of those due": 100 * painted / wall / LOADS[name].count / LOADS[name].rate,
            "console CPU, µs an update": 1e6 * console / painted,
            "CPU with the process, % of a core": 100 * (console + process) / wall,
            "the process's CPU, % of a core": 100 * process / wall,
        }
        if name in ("readouts", "slower"):
            figures |= {
                "console memory, MB": peak_memory_of(contender.child.pid),
                "launch to live display, s": contender.launch,
            }
            waits = sorted(contender.echoes(int(20 * seconds)))
            figures["echo, median, ms"] = 1000 * statistics.median(waits)
            figures["echo, 99th percentile, ms"] = 1000 * statistics.quantiles(waits, n=100, method="inclusive")[98]
    return {f"{name}: {label}": figure for label, figure in figures.items()}


def call_up(pydm, *_):
    with closing(Contender(pydm, "readouts", "blank")) as contender:
        times = []
        for _ in range(8):
            time.sleep(1.03)
            shown = contender.ask("grid", "shown")
            times.append(1000 * shown["seconds"] if shown.get("whole", True) else math.inf)
            time.sleep(0.3)
            contender.ask("blank", "shown")
    return {"call-up: first, ms": times[0], "call-up: later, ms": statistics.median(times[1:])}


def from_an_ioc(pydm, name, seconds):
    from tests.support.equipment import Ioc

    with tempfile.TemporaryDirectory() as folder:
        ioc = Ioc(Path(folder), LOADS[name].count)
        try:
            return under_load(pydm, name, seconds, ioc)
        finally:
            ioc.kill()


PARTS = {**dict.fromkeys(LOADS, under_load), "epics": from_an_ioc, "call-up": call_up}


def install_pydm(venv):
    if not (python := venv / "bin" / "python").exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        pip = [python, "-m", "pip", "install", "-q", "-c", HERE.parents[1] / "constraints.txt"]
        subprocess.run([*pip, *PYDM], check=True)
    return python


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--pydm", type=Path, default=HERE.parents[1] / "build" / "pydm", metavar="VENV")
    parser.add_argument("--ours", action="store_true", help="leave PyDM out")
    options = parser.parse_args()
    pydm, missed = None if options.ours else install_pydm(options.pydm), False
    print(f"{f'The median of {options.runs} runs':52}{'opconsole':>10}{'PyDM':>10}{'ratio':>8}")
    for part in options.parts or PARTS:
        sides = [None] if options.ours else [None, pydm]
        runs = [[PARTS[part](side, part, options.seconds) for side in sides] for _ in range(options.runs)]
        for label in runs[0][0]:
            ours, theirs = (statistics.median(run[side][label] for run in runs) for side in (0, -1))
            miss = ours >= 1 if label == IDLE else bool(pydm and label in BARS and ours > theirs * BARS[label])
            beside = f"{theirs:10.1f}{ours / theirs:8.3f}" if pydm and theirs else ""
            behind = "  PyDM does not keep up" * bool(pydm and "painted" in label and theirs < 95)
            print(f"{label:52}{ours:10.1f}{beside}{'  MISSED' * miss}{behind}", flush=True)
            missed |= miss
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
