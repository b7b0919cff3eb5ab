"""The coloured frame and the strip of keys that mark test mode, learning and replay."""

import math
import time

from PySide6.QtWidgets import QWidget

from console.language.expressions import FUNCTIONS
from console.modules.messages import Mode
from console.protocol.messages import LIVE
from console.protocol.training import Mark
from console.training.debrief import clock as minutes
from console.ui.controls.kit import RIGHT, Brush, Face, Key, Kit, Part

HEIGHT = 60
EDGE = 6
_SPEEDS = {"Pause": 0.0, "× 1": 1.0, "× 10": 10.0, "× 60": 60.0}


def colour_of(mode: Mode) -> str:
    """Returns the name of the mode's colour in the theme, or an empty string in the ordinary mode."""
    return "REPLAY" if mode.moment else "LEARN" if mode.learning else "TEST" if mode.copy != LIVE else ""


def word_for(mode: Mode) -> str:
    if mode.learning:
        return "LEARN LIVE" if mode.copy == LIVE else "LEARN"
    return colour_of(mode)


class Edge(Part):
    """One side of the frame."""

    colour = "TEST"

    def draw(self, brush: Brush) -> None:
        brush.fill(self.colour)


class ModeStrip(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.mode, self._seconds, self._speed = Mode(), 0.0, 1.0
        self._training_session: Mark | None = None
        self.speeds = {label: Key(self, kit, label, f"SPEED {factor:g}") for label, factor in _SPEEDS.items()}
        self.leave = Key(self, kit, "", face=Face.LIGHT)
        self.simulate = Key(self, kit, "Test from here", "MODE TEST", Face.LIGHT)
        self.hide()

    def show_mode(self, mode: Mode) -> None:
        self._seconds = self._seconds if mode.copy == self.mode.copy else 0.0
        self.mode = mode
        ways = {"LEARN": ("End learning", "ENDLEARN"), "REPLAY": ("Leave replay", "REPLAY OFF")}
        label, self.leave.line = ways.get(colour_of(mode), ("Leave test", "PICK MODE LIVE"))
        self.leave.restyle(Face.LIGHT, label)
        self.speeds["× 1"].restyle(Face.DARK, "Play" if mode.moment else "× 1")
        self.simulate.setVisible(bool(mode.moment))
        self.arrange()
        for key in self.speeds.values():
            key.setVisible(mode.copy != LIVE)
        self.show_speed(self._speed)
        self.setVisible(bool(colour_of(mode)))

    def show_speed(self, speed: float) -> None:
        self._speed = speed
        for label, key in self.speeds.items():
            key.restyle(Face.LIT if _SPEEDS[label] == speed else Face.DARK)
        self.update()

    def show_training(self, training_session: Mark | None) -> None:
        self._training_session = training_session
        self.update()

    def show_time(self, seconds: float) -> None:
        self._seconds = seconds
        self.update()

    def arrange(self) -> None:
        right = self.extent[0]
        self.place(self.leave, right - 180, 6, 164, 48)
        self.place(self.simulate, right - 352, 6, 164, 48)
        for index, key in enumerate(self.speeds.values()):
            self.place(key, right - (712 if self.mode.moment else 540) + index * 86, 6, 80, 48)

    def draw(self, brush: Brush) -> None:
        mode = self.mode
        brush.fill(colour_of(mode) or "TEST")
        x = 24 + brush.text((24, 0, 200, HEIGHT), word_for(mode), 28, "ON_ACCENT", bold=True) + 22
        if mode.moment:
            moment = time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(self._seconds or mode.moment))
            x += brush.text((x, 0, brush.w - 730 - x, HEIGHT), moment, 26, "ON_ACCENT", bold=True) + 22
            if brush.w - 730 - x > 390:
                brush.text((x, 2, 390, HEIGHT - 4), "This is the past. Nothing can be changed.", 20, "ON_ACCENT")
            return
        text = "These values are simulated. Nothing reaches equipment."
        text = "Commands reach the plant." if mode.copy == LIVE else text
        text = f"Recording {mode.learning}. {text}" if mode.learning and brush.w > 1700 else text
        if (session := self._training_session) and mode.copy != LIVE:
            left = session.number - session.seconds
            text = f"{session.text}: {f'{minutes(left)} to go' if left > 0 else 'over'}. Nothing reaches equipment."
        brush.text((x, 2, brush.w - 770 - x, HEIGHT - 4), text, 20, "ON_ACCENT")
        if mode.copy != LIVE:
            pace = "paused" if not self._speed else "max" if self._speed == math.inf else f"× {self._speed:g}"
            clock = f"{FUNCTIONS['clock'][0](self._seconds)}   {pace}"
            brush.text((brush.w - 760, 14, 204, 32), clock, 20, "ON_ACCENT", bold=True, align=RIGHT)
