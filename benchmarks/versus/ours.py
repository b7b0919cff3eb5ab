"""opconsole as a contender: `ours.py PLANT`. It is the real console, with its own process."""

import sys
import time
from pathlib import Path

from work import BUTTONS, obey, tell

import console.cli.main  # noqa: F401  the real program has all of this in memory
from console import memory_tuning
from console.cli.support.arguments import load_setup
from console.graphics.shapes import Box
from console.modules.window_messages import DisplayShown


class Contender:
    def __init__(self, window):
        self.window = window
        self.painted, self.began, self.echoed = 0, 0.0, None
        window.framed.connect(self.take)

    def middle(self, box):
        return self.window.canvas.area_of(Box(*box)).center().toPoint()

    def take(self, frame):
        """The frame is on the screen by now."""
        now, window = time.monotonic(), self.window
        self.painted += frame.values
        if any(isinstance(message, DisplayShown) for message in frame.messages):
            whole = frame.values == len(window.shown.page.placements)  # a value that is late would add its mark
            places = [window.canvas.mapToGlobal(self.middle(box)).toTuple() for box in BUTTONS]
            tell(shown=now, seconds=now - self.began, buttons=places, whole=whole)
        accent = window.kit.theme["ACCENT"].rgb()
        for index, (x, y, w, _) in enumerate(BUTTONS):
            if index != self.echoed and window.canvas.image.pixel(self.middle((x, y - 5, w, 0))) == accent:
                self.echoed = index
                tell(echo=now)

    def call(self, name):
        self.began = time.monotonic()
        self.window.submit(f"DISPLAY {name}")


def main(folder):
    memory_tuning.begin()
    setup = load_setup(folder, Path(folder, "data"), None, test=False, on_screen=False)
    from console.ui.window.application import run, show_on_screen, start_qt
    from console.ui.window.main_window import Window

    application = start_qt(on_screen=True)
    contender = Contender(window := Window(setup))
    show_on_screen(window, kiosk=False)
    contender.notifier = obey(
        {
            "count": lambda: tell(painted=contender.painted),
            "blank": lambda: contender.call("blank"),
            "grid": lambda: contender.call("grid"),
            "run": lambda: tell(running=True),
            "end": application.exit,
        }
    )
    run(application, window)


if __name__ == "__main__":
    main(*sys.argv[1:])
