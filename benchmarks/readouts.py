"""Measures the console with many readouts that all change ten times a second, in a window of 1920×1080.

    python benchmarks/readouts.py [--readouts 1000] [--seconds 20] [--picture FILE.png]

Run it on a screen, or under `xvfb-run -s "-screen 0 1920x1080x24"`. It exits 1 if a frame was skipped or the
console took a quarter of a core or more.
"""

import argparse
import math
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import QTimer

from console.cli.common import prepare
from console.ui.application import run, start_qt
from console.ui.window import Window

WARM_UP = 3.0


def write_plant(folder, count):
    """Each value shows a new number at every step. STEP counts the steps, to show any that is skipped."""
    columns = math.ceil(math.sqrt(count * 0.625))
    width, height = 1576 / columns, 864 / math.ceil(count / columns)
    rows = [f"P{n},sim,1,(time * {13 + n % 50} + {n * 7}) % 1000" for n in range(1, count)]
    places = [
        f"v{n} {f'P{n}' if n else 'STEP'} REAL {n % columns * width:.1f} {n // columns * height:.1f} "
        f"w={width - 2:.1f} h={height - 1:.1f} align=RIGHT"
        for n in range(count)
    ]
    (folder / "plant.toml").write_text('name = "Readouts"\nstart = "grid"\n')
    (folder / "parameters.csv").write_text("\n".join(["name,link,decimals,simulate", "STEP,sim,0,time * 10", *rows]))
    (folder / "grid.display").write_text("\n".join(['TITLE "Benchmark"', "SIZE 1576 864", *places]))


def child_cpu(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(folder, seconds, picture):
    application = start_qt(on_screen=True)
    window = Window(prepare(str(folder), folder / "data", None, test=False, on_screen=False))
    window.resize(1920, 1080)
    window.show()
    painted, marks = [], []

    def mark():
        pipeline = window.session.pipeline
        step = round(pipeline.table.readings()["STEP"].value)
        cpu = time.process_time(), child_cpu(pipeline.connection.channel.child.pid)
        marks.append((time.monotonic(), *cpu, step, window.canvas.paints, sum(painted)))

    def mark_when_painted(then):
        """Marks fall between two frames, so that no frame is half counted."""

        def framed(_):
            window.framed.disconnect(framed)
            QTimer.singleShot(40, lambda: (mark(), then()))

        window.framed.connect(framed)

    def finish():
        if picture:
            window.grab().save(picture)
        window.close()

    def begin():
        QTimer.singleShot(int(seconds * 1000), lambda: mark_when_painted(finish))

    window.framed.connect(lambda frame: painted.append(frame.values))
    window.ready.connect(lambda: QTimer.singleShot(int(WARM_UP * 1000), lambda: mark_when_painted(begin)))
    run(application, window)
    return application.platformName(), [end - start for start, end in zip(*marks, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--readouts", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--picture")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_plant(Path(folder), options.readouts)
        platform, (wall, console, process, steps, paints, values) = measure(
            Path(folder), options.seconds, options.picture
        )
    skipped = max(steps - paints, math.ceil(steps - values / options.readouts), 0)
    print(f"{options.readouts} readouts for {wall:.1f} s on Qt's {platform} platform")
    print(f"steps of the process   {steps} ({steps / wall:.2f} a second)")
    print(f"values painted         {values} of {steps * options.readouts}")
    print(f"frames skipped         {skipped}")
    print(f"console CPU            {100 * console / wall:.1f} % of a core, {1e6 * console / values:.1f} µs a value")
    print(f"process CPU            {100 * process / wall:.1f} % of a core")
    print(f"console peak memory    {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return 1 if skipped or console / wall >= 0.25 else 0


if __name__ == "__main__":
    sys.exit(main())
