"""Raises 5,000 alarms at once, and times touches in the real window meanwhile.

    python benchmarks/flood.py

It exits 1 if an alarm is missing, or a touch took a quarter of a second or more to be answered.
"""

import gc
import sys
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import QEventLoop

from console.cli.support.arguments import load_setup
from console.ui.window.application import start_qt
from console.ui.window.main_window import Window

ALARMS = 5000


def main():
    application = start_qt(on_screen=True)

    def until(condition):
        while not condition():
            application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), (f"P{n},calc,GO,,1" for n in range(ALARMS))
        (folder / "plant.toml").write_text('name = "Flood"\n')
        (folder / "parameters.csv").write_text("\n".join(["name,link,address,access,hi", "GO,sim,,rw,", *rows]))
        (folder / "main.display").write_text("go GO REAL 0 0 w=200 h=80 -> SET GO\nlog - MESSAGES 0 200\n")
        window = Window(load_setup(scratch, folder / "data", None, test=False, on_screen=False))
        window.resize(1920, 1080)
        window.show()
        window.start()
        until(lambda: window.is_ready)
        gc.freeze()  # as the console does when it starts
        began, shown, waits = time.monotonic(), 0.0, []
        window.submit("SET GO 2")
        while time.monotonic() - began < 4:
            for line, selected in (("TOUCH 50 50", True), ("TOUCH 900 900", False)):
                touched = time.monotonic()
                window.submit(line)
                until(lambda selected=selected: bool(window.footer.composition.text) == selected)
                application.processEvents()
                waits.append(time.monotonic() - touched)
            count = len(window.session.pipeline.alarms.alarms(0))
            shown = shown or (time.monotonic() - began) * (count == ALARMS)
        window.session.stop()
    print(f"alarms in the console   {count} of {ALARMS}, after {shown:.2f} s")
    print(f"slowest touch           {max(waits) * 1000:.0f} ms, of {len(waits)}")
    return int(count < ALARMS or max(waits) >= 0.25)


if __name__ == "__main__":
    sys.exit(main())
