"""Times `opconsole shell` with ten times the parameters, history or alarms: `python benchmarks/scaling.py [PART…]`.

Memory is the peak of the console and its process together. A third, tiny run shows the fixed cost, which the last
column leaves out. It exits 1 if ten times the work takes more than 12 times the time or the memory.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from usage import children_of, cpu_of, peak_memory_of

from console.history.database import connect
from console.history.events import EventStore
from console.history.samples import SAMPLE, SampleStore
from console.protocol.messages import Alarm, AlarmState, Event

RUNS, PENS = 3, 50


class Shell:
    def __init__(self, folder, rows):
        (folder / "plant.toml").write_text('name = "Scaling"\n[history]\nretention = "forever"\n')
        (folder / "parameters.csv").write_text("\n".join(["name,link,address,access,hi,simulate,period", *rows]))
        (folder / "main.display").write_text("\n".join(f"v{n} P{n} REAL 0 {80 * n}" for n in range(8)))
        command = [sys.executable, "-m", "console", "shell", folder, "--data", folder / "data"]
        self.child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def do(self, *lines):
        """The seconds that they took. What the last one printed is in `said`."""
        began = time.monotonic()
        for line in lines:
            print(line, file=self.child.stdin, flush=True)
            self.said = []
            while (answer := self.child.stdout.readline()) != "OK\n":
                assert answer and not answer.startswith("ERROR"), f"{line}: {answer}"
                self.said += [answer] * (not answer.startswith("* "))
        return time.monotonic() - began

    def total(self, measure):
        return sum(map(measure, [self.child.pid, *children_of(self.child.pid)]))

    def close(self):
        self.child.communicate("")


def parameters(folder, count):
    """One in 25 changes ten times a second. With many more, the largest plant would use its core up and fall behind."""
    rows = (f"P{n},sim,,,2000,{f'(time * {13 + n % 49} + {n}) % 1000' * (n % 25 == 0)}," for n in range(count))
    with closing(Shell(folder, rows)) as shell:
        launch = shell.do(f"GET P{count - 1}")
        shell.do("WAIT 2s")
        cpu = shell.total(cpu_of)
        shell.do("WAIT 5s")
        cpu = shell.total(cpu_of) - cpu
        return {"launch, s": launch, "CPU in 5 s, s": cpu, "memory, MB": shell.total(peak_memory_of)}


def history(folder, count):
    """Samples ten seconds apart, and an alarm's event for each hundred of them."""
    each, now, began = count // PENS, time.time(), time.monotonic()
    times = (now - 60 - 10.0 * np.arange(each))[::-1]
    with closing(connect(folder / "data")) as database, database:
        store = SampleStore(database)
        for n in range(PENS):
            samples = np.zeros(each, SAMPLE)
            samples["name"], samples["time"] = store.id_of(f"P{n}", create=True), times * 1000
            samples["value"] = np.random.default_rng(n).normal(50, 9, each)
            store.add_chunks(samples, imported=False)
        EventStore(database).add(
            (Event(t, "NORMAL", 3, "P0", ""), Alarm(t, AlarmState.NORMAL, 3, f"P{n % PENS}", "HI", n, 1, 1, 0, ""))
            for n, t in enumerate(times[::2].tolist())
        )
    figures = {"store, s": time.monotonic() - began}
    with closing(Shell(folder, (f"P{n},sim,,,,," for n in range(PENS)))) as shell:
        figures["launch, s"] = shell.do("GET P0")
        shell.do("TREND " + " ".join(f"P{n}" for n in range(8)))
        figures["trend of it all, s"] = shell.do(f"SPAN {10 * each + 60}s")
        figures["replay, s"] = shell.do(f"REPLAY -{5 * each + 60}s", "GET P0")
        return figures | {"memory, MB": shell.total(peak_memory_of)}


def alarms(folder, count):
    with closing(Shell(folder, ["GO,sim,,rw,,,", *(f"P{n},calc,GO,,1,," for n in range(count))])) as shell:
        shell.do("GET GO", "WAIT 1s")
        figures = {"raise and list, s": shell.do("SET GO 2", "ALARMS")}
        while len(shell.said) < count:
            figures["raise and list, s"] += shell.do("WAIT 50ms", "ALARMS")
        figures["acknowledge and clear, s"] = shell.do("ACK ALL", "SET GO 0", "ALARMS")
        while shell.said:
            figures["acknowledge and clear, s"] += shell.do("WAIT 50ms", "ALARMS")
        return figures | {"memory, MB": shell.total(peak_memory_of)}


SIZES = {parameters: (10, 5000, 50_000), history: (500, 1_000_000, 10_000_000), alarms: (10, 5000, 50_000)}


def measured(part, size):
    runs = []
    for _ in range(RUNS):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(part(Path(folder), size))
    return {label: statistics.median(run[label] for run in runs) for label in runs[0]}


def main(*chosen):
    worst = 0.0
    for part, sizes in SIZES.items():
        if part.__name__ in chosen or not chosen:
            print(f"{part.__name__:30}", *(f"{size:11,}" for size in sizes), "   ratio  less the fixed cost")
            tiny, small, large = (measured(part, size) for size in sizes)
            for label in tiny:
                a, b, c = tiny[label], small[label], large[label]
                net = f"{(c - a) / (b - a):8.1f}" if b > 1.2 * a else ""
                print(f"  {label:28} {a:11.2f} {b:11.2f} {c:11.2f} {c / b:8.1f} {net}", flush=True)
                worst = max(worst, c / b)
    return int(worst > 12)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
