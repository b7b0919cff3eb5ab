"""Shows 100,000 points at 10 Hz in the real window, and times touches meanwhile.

    python benchmarks/waveform.py

Each array is noise with one spike, a single point wide, at a new place. The touches are also timed beside a
waveform that stands still. It exits 1 if fewer than 95 % of the arrays are painted, if a painted one lacks its spike,
or if the moving waveform adds more than one frame (17 ms) to the 99th percentile of a touch.
"""

import gc
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop

from console import memory_tuning
from console.cli.support.arguments import load_setup
from console.graphics.shapes import Figure
from console.painting.painter import ShapePainter
from console.ui.window.application import start_qt
from console.ui.window.main_window import Window

POINTS, SECONDS, FRAME = 100_000, 15, 1 / 60
SPIKE_TOP = 52 + 610 * (1 - 9 / 10)  # in the symbol, whose plot starts at 52 and is 610 high
MODEL = f"""
import numpy as np
from console.api import Model

class Scope(Model):
    def __init__(self, values):
        self.noise = np.random.default_rng(1)

    def step(self, values, dt):
        if values["RUN"]:
            wave = self.noise.normal(3, 0.5, {POINTS})
            wave[self.noise.integers({POINTS})] = 9
            values["WAVE"] = wave
"""
FILES = {
    "plant.toml": 'name = "Scope"\n[simulator]\nmodel = "model.py"\n',
    "parameters.csv": "name,link,type,access,min,max\nRUN,sim,int,rw,0,1\nWAVE,sim,array,r,0,10\n",
    "main.display": "SIZE 1576 864\nrun RUN REAL 0 0 w=200 h=80 -> SET RUN\nwave WAVE WAVEFORM 20 140 w=1536 h=700\n",
    "model.py": MODEL,
}


def watch_painting(painted):
    """Notes each waveform that reaches the painter, with whether its spike is in it."""
    paint = ShapePainter._shape

    def noting(self, painter, shape, *rest):
        if shape.figure is Figure.COLUMNS:
            painted[hash(shape.extra)] = bool(np.frombuffer(shape.extra)[1::4].min() <= SPIKE_TOP)
        paint(self, painter, shape, *rest)

    ShapePainter._shape = noting


def main():
    application, painted = start_qt(on_screen=True), {}
    watch_painting(painted)

    def until(condition):
        while not condition():
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def touch_for(seconds):
        began, waits = time.monotonic(), []
        while time.monotonic() - began < seconds:
            for line, selected in (("TOUCH 50 50", True), ("TOUCH 900 50", False)):
                touched = time.monotonic()
                window.submit(line)
                until(lambda selected=selected: bool(window.footer.composition.text) == selected)
                application.processEvents()
                waits.append(time.monotonic() - touched)
                while time.monotonic() - touched < 0.037:  # out of step with the arrays
                    application.processEvents()
                    time.sleep(0.001)
        return statistics.median(waits), statistics.quantiles(waits, n=100)[-1], time.monotonic() - began

    with tempfile.TemporaryDirectory() as scratch:
        for name, text in FILES.items():
            Path(scratch, name).write_text(text)
        window = Window(load_setup(scratch, Path(scratch, "data"), None, test=False, on_screen=False))
        window.resize(1920, 1080)
        window.show()
        window.start()
        until(lambda: window.is_ready)
        memory_tuning.end()
        gc.collect()
        still = touch_for(SECONDS)
        window.submit("SET RUN 1")
        until(lambda: painted)
        painted.clear()
        moving = touch_for(SECONDS)
        shown, due = dict(painted), round(10 * moving[2])
        window.session.stop()
    print(f"arrays painted   {len(shown)} of {due}, of which {sum(shown.values())} with their spike")
    for name, (median, slowest, _) in (("still", still), ("moving", moving)):
        print(f"touch, {name:9} median {median * 1000:.1f} ms, 99th percentile {slowest * 1000:.1f} ms")
    return int(len(shown) < 0.95 * due or not all(shown.values()) or moving[1] > still[1] + FRAME)


if __name__ == "__main__":
    sys.exit(main())
