"""The side monitor: the display's pushbuttons, and what it draws on DEVICE(2)."""

import math
import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QMouseEvent, QPaintEvent
from PySide6.QtWidgets import QWidget

from console.graphics.compiled_display import PUSHBUTTONS
from console.graphics.shapes import SIDE_MONITOR
from console.modules.graphics_driver.driver import BLINK_HALF_PERIOD
from console.modules.window_messages import Pushbuttons
from console.ui.controls import knob
from console.ui.controls.canvas import Canvas
from console.ui.controls.kit import Brush, Face, Key, Kit, Part

MARGIN = 16
TOP = 48


class Pushbutton(Key):
    """A pushbutton reports both its press and its release, since its command may last while it is held."""

    usable_when_greyed = True

    def __init__(self, parent: QWidget, kit: Kit, number: int) -> None:
        super().__init__(parent, kit, "", face=Face.BLANK, size=18)
        self.number = number
        self.lit = False  # its frame blinks, and its text never does
        self._may_press = True
        self.pressed.connect(self._went_down)
        self.released.connect(self._came_up)

    def _went_down(self) -> None:
        # Qt presses a button again when a finger that slid off slides back. That must not send a second write.
        if self.label and self._may_press:
            self.kit.submit(f"BUTTON {self.number} DOWN")
        self._may_press = False

    def _came_up(self) -> None:
        self.kit.submit(f"BUTTON {self.number} UP")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._may_press = event.button() is Qt.MouseButton.LeftButton
        super().mousePressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with Brush(self, self.kit) as brush:
            if self.lit:
                brush.box((0, 0, brush.w, brush.h), edge="ACCENT" if self.face is Face.LIT else "BAR_TEXT", width=5)
            if self.label:
                brush.text((8, 4, 40, 16), f"F{self.number}", 12, "BAND" if self.face is Face.ACCENT else "PIPE")


class SideMonitor(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.buttons = {number: Pushbutton(self, kit, number) for number in range(1, PUSHBUTTONS + 1)}
        self.canvas = Canvas(self, kit, SIDE_MONITOR)
        self._programmed = Pushbuttons({})
        self._selected: int | None = None
        self.drawn_on = False
        self.docked = True  # it then shares its column with the knob
        self._blinker = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._blinker.timeout.connect(self._blink)

    def show_buttons(self, programmed: Pushbuttons) -> None:
        self._programmed = programmed
        for number, key in self.buttons.items():
            label, refusal = programmed.buttons.get(number, ("", ""))
            face = Face.GREYED if refusal else Face.LIT if number in programmed.reversed else Face.DARK
            key.restyle(Face.BLANK if not label else Face.ACCENT if number == self._selected else face, label)
        self._blink()
        self.arrange()

    def _blink(self) -> None:
        """Blinks on the graphics driver's clock, so that the buttons are in step with the alarm markers."""
        phase, passed = divmod(time.monotonic(), BLINK_HALF_PERIOD)
        for number, key in self.buttons.items():
            if key.lit != (lit := number in self._programmed.blinking and phase % 2 == 0):
                key.lit = lit
                key.update()
        if self._programmed.blinking:
            self._blinker.start(math.ceil(1000 * (BLINK_HALF_PERIOD - passed)))

    def show_selected(self, number: int | None) -> None:
        if number != self._selected:
            self._selected = number
            self.show_buttons(self._programmed)

    def arrange(self) -> None:
        w, h = self.extent
        width, height, columns, rows = w - 2 * MARGIN, h - TOP - MARGIN + 8, 3, 4
        if self.docked:
            columns, rows = 2, 6 if max(self._programmed.buttons, default=0) > 10 else 5
            side, height = width, min(84 * rows, h - TOP - knob.HEIGHT)
        elif w > h:
            side = min(h - TOP - MARGIN, width * 0.45) * self.drawn_on
            width -= side + MARGIN * self.drawn_on
        else:
            side = min(width, height * 0.5) * self.drawn_on
            height -= side + 8 * self.drawn_on
        across, down = (width + 8) / columns, height / rows
        for number, key in self.buttons.items():
            row, column = divmod(number - 1, columns)
            self.place(key, MARGIN + column * across, TOP + row * down, across - 8, down - 8)
            key.setVisible(row < rows)
        beside = w > h and not self.docked
        self.place(self.canvas, w - MARGIN - side, TOP if beside else h - MARGIN - side, max(side, 1), max(side, 1))
        self.canvas.setVisible(self.drawn_on)

    def draw(self, brush: Brush) -> None:
        brush.fill("BAR")
        brush.text((MARGIN + 4, 10, 200, 30), "PUSHBUTTONS", 14, "BAR_MUTED", bold=True)
