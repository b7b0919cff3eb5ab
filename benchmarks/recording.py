"""Measures the process on one core while 2,000 values with alarm limits change ten times a second.

    python benchmarks/recording.py [--seconds 70]

It counts what reached the disk, and exits 1 if a change is missing or the process fell behind.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from usage import cpu_of

from console.history.database import connect
from console.history.samples import SampleStore

VALUES = 2000


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seconds", type=int, default=70)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as scratch:
        folder, data = Path(scratch), Path(scratch, "data")
        rows = [f"P{n},sim,1,2000,(time * {13 + n % 50} + {n * 7}) % 1000" for n in range(VALUES)]
        (folder / "plant.toml").write_text('name = "Recording"\n')
        (folder / "parameters.csv").write_text("\n".join(["name,link,decimals,hi,simulate", *rows]))
        with subprocess.Popen(
            [sys.executable, "-m", "console.process", folder, data],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: os.sched_setaffinity(0, {0}),
        ) as child:

            def wait(id, length):
                print(f"AWAIT {id} {length}", file=child.stdin, flush=True)
                next(line for line in child.stdout if line.startswith(f"OK {id}"))
                return time.time(), cpu_of(child.pid)

            print("HELLO opconsole 1", file=child.stdin)
            (start, cpu), (end, more) = wait(1, 2), wait(2, seconds)
        store = SampleStore(connect(data))
        stored = sum(len(store.between(f"P{n}", round(start * 1000), round(end * 1000))) - 1 for n in range(VALUES))
        size = (data / "history.sqlite").stat().st_size
    rate = stored / (end - start)
    print(f"changes stored   {rate:,.0f} a second, of {VALUES * 10:,}")
    print(f"process          {(more - cpu) / (end - start):.0%} of one core")
    print(f"file             {size / stored:.1f} bytes a change")
    return int(rate < VALUES * 10 * 0.995)


if __name__ == "__main__":
    sys.exit(main())
