"""Times a trend of 8 pens with a million samples each, in the real window, against plain pyqtgraph.

    python benchmarks/trends.py

Ours is timed from the command to the painted window, with the fetch from the process and its file. pyqtgraph gets
arrays that are already in memory, and its defaults. It exits 1 if ours takes a tenth of that or more.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop

from console.cli.support.arguments import load_setup
from console.history.database import connect
from console.history.samples import SAMPLE, SampleStore
from console.language.times import stamp
from console.ui.window.application import start_qt
from console.ui.window.main_window import Window

PENS, SAMPLES, MONTH = 8, 1_000_000, 30 * 86400
SPIKE = 500.0


def write_plant(folder, times):
    (folder / "plant.toml").write_text('name = "Trends"\n')
    (folder / "parameters.csv").write_text("\n".join(["name,link", *(f"P{n},sim" for n in range(PENS))]))
    (folder / "main.display").write_text("p P0 REAL 0 0\n")
    store, random, series = SampleStore(connect(folder / "data")), np.random.default_rng(1), []
    for n in range(PENS):
        samples = np.zeros(SAMPLES, SAMPLE)
        samples["name"], samples["time"] = store.id_of(f"P{n}", create=True), times * 1000
        samples["value"] = 50 + 20 * np.sin(times / 2e5 + n) + random.normal(0, 1, SAMPLES)
        samples["value"][random.integers(SAMPLES)] = SPIKE
        store.add_chunks(samples, imported=True)
        series.append(samples["value"].copy())
    store.database.commit()
    store.database.close()
    return series


def timed(work, runs=7):
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def main():
    application, end = start_qt(on_screen=True), time.time() - 60
    times = np.linspace(end - MONTH, end, SAMPLES)

    def until(condition):
        while not condition():
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    with tempfile.TemporaryDirectory() as scratch:
        series = write_plant(Path(scratch), times)
        window, answers = Window(load_setup(scratch, Path(scratch, "data"), None, test=False, on_screen=False)), []
        window.session.answered.connect(answers.append)
        window.resize(1920, 1080)
        window.show()
        window.start()
        until(lambda: window.is_ready)
        page = window.stage.pages["TRENDS"]

        def show(line):
            view, _ = page.view, answers.clear()
            window.submit(line, window.session.new_ticket())
            until(lambda: answers and page.view is not view)
            application.processEvents()  # which paints

        show("TREND " + " ".join(f"P{n}" for n in range(PENS)))
        spans = ("1m", "1h", "4h", "1d", "30d")
        ours = {span: timed(lambda span=span: show(f"SPAN {span} ENDING {stamp(end)}")) for span in spans}
        spikes = sum(np.nanmax([value for _, value in pen.points]) == SPIKE for pen in page.view.pens)
        size = page.plot.widget.size()
        window.session.stop()
        window.hide()

    import pyqtgraph

    plain = pyqtgraph.PlotWidget()
    plain.resize(size)
    plain.show()
    until(plain.windowHandle().isExposed)

    def draw_plain():
        plain.clear()
        for values in series:
            plain.plot(times, values)
        plain.viewport().repaint()

    theirs = timed(draw_plain, 3)
    for span, seconds in ours.items():
        print(f"span of {span:<4}      {seconds * 1000:.0f} ms")
    print(f"plain pyqtgraph   {theirs * 1000:.0f} ms; ours for the month is {ours['30d'] / theirs:.3f} of that")
    print(f"spikes shown      {spikes} of {PENS}")
    return int(ours["30d"] >= theirs / 10 or spikes < PENS)


if __name__ == "__main__":
    sys.exit(main())
