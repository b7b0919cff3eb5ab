"""PyDM as a contender: `theirs.py LOAD FIRST`. It runs in PyDM's own environment.

Where there is a choice, it favours PyDM: the display is built in code and not read from a file, the values are worked
out beforehand, there is no main window with its menus, and nothing changes during a call-up.
"""

import os
import sys
import time

from work import AREA, BUTTONS, LOADS, formula, obey, tell

if LOADS[sys.argv[1]].source == "epics":
    import epicscorelibs.path.pyepics  # noqa: F401

from pydm import Display, PyDMApplication, data_plugins, widgets
from pydm.widgets.analog_indicator import PyDMAnalogIndicator
from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QWidget

SAMPLE = 25  # to watch every widget from Python would slow PyDM, so one in this many stands for the rest
ROUNDS = 100
WIDGETS = {
    "readout": widgets.PyDMLabel,
    "valve": widgets.PyDMByteIndicator,
    "bar": widgets.PyDMScaleIndicator,
    "gauge": PyDMAnalogIndicator,
}


class Contender(QObject):
    def __init__(self, load):
        super().__init__()
        self.load, self.window, self.display = load, QWidget(), None
        self.painted, self.began, self.turn = 0, 0.0, 0
        self.watched, self.awaited, self.down = {}, set(), set()
        self.window.resize(1920, 1080)
        self.window.show()
        self.timer = QTimer(self, interval=round(1000 / load.rate), timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.step)
        if load.source != "epics":
            self.keepers = [widgets.PyDMChannel(self.address(n, kind)) for n, kind, _ in load.places()]
            for channel in self.keepers:
                channel.connect()
            plugin = data_plugins.plugin_for_address("loc://")
            self.sources = [plugin.connections[f"P{n}"] for n in range(load.count)]

    def address(self, n, kind):
        if self.load.source == "epics":
            return f"ca://V{n}"
        return f"loc://P{n}?type=int&init=0" if kind == "valve" else f"loc://P{n}?type=float&init={n}.5&precision=1"

    def run(self):
        if self.load.source == "simulator":
            rows = [(int if kind == "valve" else float, formula(n, kind)) for n, kind, _ in self.load.places()]
            rows = [(kind, eval(f"lambda time: {text}")) for kind, text in rows]
            self.rounds = [[kind(value(turn / 10)) for kind, value in rows] for turn in range(ROUNDS)]
            self.timer.start()
        tell(running=True)

    def step(self):
        self.turn += 1
        for source, value in zip(self.sources, self.rounds[self.turn % ROUNDS], strict=True):
            source.put_value(value)

    def blank(self):
        self.timer.stop()
        if self.display:
            for channel in (channel for each in self.made for channel in each.channels() or ()):
                channel.disconnect()
            self.display.deleteLater()
        self.display, self.watched = None, {}
        QTimer.singleShot(200, lambda: tell(shown=time.monotonic()))

    def grid(self):
        self.began, self.display, self.made = time.monotonic(), Display(self.window), []
        for n, kind, box in self.load.places():
            self.made.append(widget := WIDGETS[kind](self.display, self.address(n, kind)))
            widget.setGeometry(*map(round, box))
            if kind == "readout":
                widget.setAlignment(Qt.AlignmentFlag.AlignRight)
            elif kind != "valve":
                widget.limitsFromChannel, widget.userLowerLimit, widget.userUpperLimit = False, 0, 1000
            if n % SAMPLE == SAMPLE - 1:
                face = next(iter(getattr(widget, "_indicators", ())), getattr(widget, "scale_indicator", widget))
                self.watched[face] = [widget, None]
        self.buttons = [widgets.PyDMPushButton(self.display, "Key") for _ in BUTTONS]
        for button, box in zip(self.buttons, BUTTONS, strict=True):
            button.setGeometry(*box)
        for each in (*self.watched, *self.buttons):
            each.installEventFilter(self)
        self.awaited = set(self.watched)
        self.display.resize(*AREA)
        self.display.show()

    def eventFilter(self, watched, event):
        if event.type() is not QEvent.Type.Paint:
            return False
        if watched in self.watched:
            widget, before = self.watched[watched]
            if widget.value is not None and widget.value != before:
                self.watched[watched][1], self.painted = (
                    widget.value,
                    self.painted + self.load.count / len(self.watched),
                )
                if self.awaited == {watched}:
                    now, places = time.monotonic(), [b.mapToGlobal(b.rect().center()).toTuple() for b in self.buttons]
                    tell(shown=now, seconds=now - self.began, buttons=places)
                self.awaited.discard(watched)
        elif watched in self.buttons and watched.isDown() != (watched in self.down):
            self.down ^= {watched}
            if watched in self.down:
                tell(echo=time.monotonic())
        return False


def main(load, first):
    application = PyDMApplication(use_main_window=False)
    contender = Contender(LOADS[load])
    orders = {name: getattr(contender, name) for name in ("blank", "grid", "run")}
    contender.notifier = obey({**orders, "count": lambda: tell(painted=contender.painted), "end": lambda: os._exit(0)})
    orders[first]()
    application.exec()


if __name__ == "__main__":
    main(*sys.argv[1:])
