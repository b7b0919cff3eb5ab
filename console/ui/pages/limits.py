"""The limits page: each alarm limit that LIMIT has changed, with a key that restores the listed value."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.language.tokens import name_token
from console.modules.alarm_cache import ChangedLimit
from console.ui.controls.kit import CENTER, RIGHT, Brush, Face, Key, Kit
from console.ui.pages.base import AlarmsInView, PageContext, WindowPage

ROW, TOP, BOTTOM = 52, 128, 96
_COLUMNS = (("Parameter", 0.0, 0.34), ("Limit", 0.35, 0.08), ("Now", 0.43, 0.15), ("In the list", 0.6, 0.15))


class LimitsPage(WindowPage):
    name = "LIMITS"
    title = "Limits"
    messages = (AlarmsInView,)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.limits: Sequence[ChangedLimit] = ()
        self._can_change, self._first, self._chosen = True, 0, ("", "")
        self.alarms = Key(self, kit, "Alarms", "PAGE ALARMS", Face.LIGHT, 16)
        self.restore = Key(self, kit, "Back to the list's value", face=Face.LIGHT)
        self.change = Key(self, kit, "Change…", face=Face.LIGHT)
        self.more = Key(self, kit, "More…", face=Face.LIGHT)
        self.more.clicked.connect(self._turn_page)

    @property
    def _page_size(self) -> int:
        return max(int((self.extent[1] - TOP - BOTTOM) // ROW), 1)

    @property
    def rows(self) -> Sequence[ChangedLimit]:
        return self.limits[self._first : self._first + self._page_size]

    def receive(self, message: AlarmsInView) -> None:
        self.limits, self._can_change = message.changed_limits, message.can_change
        if self.isVisible():
            self.arrange()

    def _turn_page(self) -> None:
        self._first += self._page_size
        self.arrange()

    def arrange(self) -> None:
        w, h = self.extent
        self._first = self._first if self._first < len(self.limits) else 0
        chosen = self._can_change and any(row.key == self._chosen for row in self.rows)
        command = f"PICK LIMIT {name_token(self._chosen[0])} {self._chosen[1]}"
        for key, line, x, width in ((self.restore, f"{command} DEFAULT", 32, 280), (self.change, command, 320, 180)):
            key.line = line if chosen else ""
            key.restyle(Face.LIGHT if chosen else Face.FADED)
            self.place(key, x, h - 86, width, 56)
        self.place(self.alarms, w - 212, 30, 180, 52)
        self.place(self.more, w - 212, h - 86, 180, 56)
        self.more.setVisible(len(self.limits) > self._page_size)
        self.update()

    def touch_areas(self) -> list[QRectF]:
        areas = ((32, TOP + row * ROW, self.extent[0] - 64, ROW - 3) for row in range(len(self.rows)))
        return [QRectF(self.kit.rect(area)) for area in areas]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        row = int((event.position().y() / self.kit.unit - TOP) // ROW)
        self._chosen = self.rows[row].key if 0 <= row < len(self.rows) else ("", "")
        self.arrange()

    def draw(self, brush: Brush) -> None:
        w, room = brush.w, brush.w - 96
        brush.fill("PAGE")
        brush.box((20, 18, w - 40, brush.h - 36), "PANEL", "EDGE", radius=9)
        brush.text((48, 30, w - 280, 52), "Limits that differ from the parameter list", 20, "INK", bold=True)
        if not self.limits:
            brush.text((40, TOP, w - 80, 160), "Every limit is as the list gives it.", 22, "MUTED", align=CENTER)
            return
        for heading, start, share in _COLUMNS:
            brush.text((48 + room * start, TOP - 34, room * share, 30), heading, 15, "MUTED", bold=True)
        for index, row in enumerate(self.rows):
            y, parameter = TOP + index * ROW, row.parameter
            brush.box((32, y, w - 64, ROW - 3), "BAND" if row.key == self._chosen else "WELL", "EDGE", radius=4)
            cells = (f"{parameter.name}   {parameter.description}", row.kind, row.now, row.listed)
            for column, (cell, (_, start, share)) in enumerate(zip(cells, _COLUMNS, strict=True)):
                area, is_now = (48 + room * start, y, room * share, ROW - 3), column == 2
                text = cell.replace("-", "−") if column else cell
                brush.text(area, text, 19, "READING" if is_now else "INK", bold=is_now)
            if row.list_has_changed:
                area = (48 + room * 0.75, y, room * 0.25, ROW - 3)
                brush.text(area, "The list has changed since", 17, "INK", bold=True, align=RIGHT)
