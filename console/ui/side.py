"""The side monitor: the display's pushbuttons, and what it draws on DEVICE(2)."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.modules.views import Pushbuttons
from console.ui.canvas import Canvas
from console.ui.kit import Brush, Face, Key, Kit, Part

MARGIN = 16
TOP = 48


class Pushbutton(Key):
    """Reports going down and coming up, since it may be a held one."""

    def __init__(self, parent: QWidget, kit: Kit, number: int) -> None:
        super().__init__(parent, kit, "", face=Face.BLANK, size=18)
        self.number = number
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


class SideMonitor(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.buttons = {number: Pushbutton(self, kit, number) for number in range(1, 13)}
        self.canvas = Canvas(self, kit, touchable=False)
        self._programmed = Pushbuttons({})
        self._selected: int | None = None
        self._drawn_on = False

    def show_buttons(self, programmed: Pushbuttons) -> None:
        self._programmed = programmed
        for number, key in self.buttons.items():
            label, refusal = programmed.buttons.get(number, ("", ""))
            face = Face.ACCENT if number == self._selected else Face.GREYED if refusal else Face.DARK
            prompted = number in programmed.programmed and programmed.programmed[number].prompted
            face = Face.LIGHT if prompted and face is Face.DARK else face
            key.restyle(face if label else Face.BLANK, label)
        self.arrange()

    def show_selected(self, number: int | None) -> None:
        if number != self._selected:
            self._selected = number
            self.show_buttons(self._programmed)

    def show_drawing(self, in_use: bool) -> None:
        if in_use != self._drawn_on:
            self._drawn_on = in_use
            self.arrange()

    def arrange(self) -> None:
        w, h = self.extent
        side, rows = w - 2 * MARGIN, 6 if max(self._programmed.buttons, default=0) > 10 or not self._drawn_on else 5
        pitch = min(84, (h - TOP - MARGIN - (side + 8 if self._drawn_on else 0)) / rows)
        for number, key in self.buttons.items():
            row, column = divmod(number - 1, 2)
            self.place(key, MARGIN + column * (side + 8) / 2, TOP + row * pitch, (side - 8) / 2, pitch - 8)
            key.setVisible(row < rows)
        self.place(self.canvas, MARGIN, h - MARGIN - side, side, side)
        self.canvas.setVisible(self._drawn_on)

    def draw(self, brush: Brush) -> None:
        brush.fill("BAR")
        brush.text((MARGIN + 4, 10, 200, 30), "PUSHBUTTONS", 14, "BAR_MUTED", bold=True)
