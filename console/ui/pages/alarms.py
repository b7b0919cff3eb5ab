"""The alarm summary, with its filters."""

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.alarms.life_cycle import AWAITING_ACK, SHOWN
from console.language.times import stamp
from console.language.tokens import quote
from console.protocol.messages import Alarm, AlarmState
from console.ui.controls.alarm_drawing import detail_of, draw_marker, local_clock
from console.ui.controls.kit import CENTER, RIGHT, Brush, Face, GuardedKey, Key, Kit
from console.ui.pages.base import AlarmsInView, PageContext, WindowPage

ROW, TOP, BOTTOM = 52, 92, 96
SETTLE = 0.7  # seconds that a row must have been on screen before "Acknowledge page" includes it
FILTERS: dict[str, Callable[[Alarm], bool]] = {
    "Standing": lambda alarm: alarm.state in SHOWN,
    "Unacknowledged": lambda alarm: alarm.state in AWAITING_ACK,
    "Shelved": lambda alarm: alarm.state is AlarmState.SHELVED,
    "Suppressed": lambda alarm: alarm.state is AlarmState.SUPPRESSED,
    "Out of service": lambda alarm: alarm.state is AlarmState.OUT_OF_SERVICE,
}


class AlarmsPage(WindowPage):
    name = "ALARMS"
    title = "Alarms"
    header_key = "Alarms"
    messages = (AlarmsInView,)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self._parameters, self._alarms, self._can_change = context.plant.parameters, list[Alarm](), True
        self._filter, self._priority, self._first, self.chosen = "Standing", 0, 0, ""
        self.listed: list[Alarm] = []
        self._shown_since: dict[int, float] = {}
        self.filters = {name: Key(self, kit, name, face=Face.LIGHT, size=16) for name in FILTERS}
        for name, key in self.filters.items():
            key.clicked.connect(partial(self._use_filter, name))
        self.priority = Key(self, kit, "", face=Face.LIGHT, size=16)
        self.priority.clicked.connect(self._next_priority)
        self.statistics = Key(self, kit, "Statistics", "PAGE STATISTICS", Face.LIGHT, 16)
        self.limits = Key(self, kit, "Limits", "PAGE LIMITS", Face.LIGHT, 16)
        self.row_keys = [GuardedKey(self, kit, "", face=Face.LIGHT) for _ in range(5)]
        self.acknowledge = GuardedKey(self, kit, "Acknowledge page", face=Face.LIGHT)
        self.acknowledge.pressed.connect(self._acknowledge_only_settled_rows)
        self.more = Key(self, kit, "More…", face=Face.LIGHT)
        self.more.clicked.connect(self._turn_page)

    def key(self, label: str) -> Key:
        return next(key for key in self.row_keys if key.label == label)

    @property
    def _page_size(self) -> int:
        return max(int((self.extent[1] - TOP - BOTTOM) // ROW), 1)

    @property
    def rows(self) -> list[Alarm]:
        return self.listed[self._first : self._first + self._page_size]

    def receive(self, message: AlarmsInView) -> None:
        self._alarms, self._can_change = list(reversed(message.alarms)), message.can_change
        self.limits.restyle(Face.LIGHT, f"Changed limits  {len(message.changed_limits)}")
        if self.isVisible():
            self.arrange()

    def _use_filter(self, name: str, _: bool = False) -> None:
        self._filter, self._first = name, 0
        self.arrange()

    def _next_priority(self) -> None:
        self._priority, self._first = (self._priority + 1) % 5, 0
        self.arrange()

    def _turn_page(self) -> None:
        self._first += self._page_size
        self.arrange()

    def _acknowledge_only_settled_rows(self) -> None:
        waiting = (alarm for alarm in self.rows if alarm.state in AWAITING_ACK)
        settled = [alarm for alarm in waiting if time.monotonic() - self._shown_since[alarm.serial] >= SETTLE]
        if self.acknowledge.line:
            self.acknowledge.line = f"ACK SHOWN {' '.join(str(alarm.serial) for alarm in settled) or '0'}"

    def _row_actions(self, alarm: Alarm | None) -> list[tuple[str, str]]:
        if alarm is None:
            return [(label, "") for label in ("Acknowledge", "Shelve…", "Out of service", "Trend", "Replay")]
        name, parameter, state = quote(alarm.name), self._parameters.get(alarm.name), alarm.state
        changes = [
            ("Acknowledge", f"ACK SHOWN {alarm.serial}" if state in AWAITING_ACK else ""),
            ("Unshelve", f"UNSHELVE {name}") if state is AlarmState.SHELVED else ("Shelve…", f"PICK SHELVE {name}"),
            ("Into service", f"PICK SERVICE {name} IN")
            if state is AlarmState.OUT_OF_SERVICE
            else ("Out of service", f"PICK SERVICE {name} OUT"),
        ]
        trend = f"PEN {name}" if parameter and parameter.scalar else ""
        return [
            *((label, line if self._can_change else "") for label, line in changes),
            ("Trend", trend),
            ("Replay", f"REPLAY {stamp(alarm.time + 0.001)}"),
        ]

    def arrange(self) -> None:
        w, h = self.extent
        ranked = [alarm for alarm in self._alarms if self._priority in (0, alarm.priority)]
        self.listed = list(filter(FILTERS[self._filter], ranked))
        self._first = self._first if self._first < len(self.listed) else 0
        self._shown_since = {alarm.serial: self._shown_since.get(alarm.serial, time.monotonic()) for alarm in self.rows}
        step = min((w - 56) / 8, 210)
        for index, (name, key) in enumerate(self.filters.items()):
            count = sum(map(FILTERS[name], ranked))
            key.restyle(Face.ACCENT if name == self._filter else Face.LIGHT, f"{name}  {count}")
            self.place(key, 32 + index * step, 30, step - 8, 52)
        self.priority.restyle(Face.ACCENT if self._priority else Face.LIGHT, f"Priority {self._priority or 'any'}")
        self.place(self.priority, 32 + 5 * step, 30, step - 8, 52)
        self.place(self.statistics, w - 24 - step, 30, step - 8, 52)
        self.place(self.limits, w - 24 - 2 * step, 30, step - 8, 52)
        step = min((w - 56) / 7, 210)
        chosen = next((alarm for alarm in self.rows if alarm.key == self.chosen), None)
        for index, (key, (label, line)) in enumerate(zip(self.row_keys, self._row_actions(chosen), strict=True)):
            key.line = line
            key.restyle(Face.LIGHT if line else Face.FADED, label)
            self.place(key, 32 + index * step, h - 86, step - 8, 56)
        if not self.acknowledge.isDown():
            waiting = " ".join(str(alarm.serial) for alarm in self.rows if alarm.state in AWAITING_ACK)
            self.acknowledge.line = f"ACK SHOWN {waiting}" if waiting and self._can_change else ""
            self.acknowledge.restyle(Face.LIGHT if self.acknowledge.line else Face.FADED)
        self.place(self.acknowledge, w - 24 - step, h - 86, step - 8, 56)
        self.place(self.more, w - 24 - 2 * step, h - 86, step - 8, 56)
        pages = -(-len(self.listed) // self._page_size)
        self.more.restyle(Face.LIGHT, f"More…  {self._first // self._page_size + 1}/{pages}")
        self.more.setVisible(pages > 1)
        self.update()

    def touch_areas(self) -> list[QRectF]:
        areas = ((32, TOP + row * ROW, self.extent[0] - 64, ROW - 3) for row in range(len(self.rows)))
        return [QRectF(self.kit.rect(area)) for area in areas]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        row = int((event.position().y() / self.kit.unit - TOP) // ROW)
        self.chosen = self.rows[row].key if 0 <= row < len(self.rows) else ""
        self.arrange()

    def draw(self, brush: Brush) -> None:
        w = brush.w
        brush.fill("PAGE")
        brush.box((20, 18, w - 40, brush.h - 36), "PANEL", "EDGE", radius=9)
        if not self.listed:
            brush.text((40, TOP, w - 80, 200), "No alarm fits this filter.", 22, "MUTED", align=CENTER)
        for index, alarm in enumerate(self.rows):
            y, waits = TOP + index * ROW, alarm.state in AWAITING_ACK
            fill = "BAND" if alarm.key == self.chosen else "WELL" if waits else "PANEL"
            brush.box((32, y, w - 64, ROW - 3), fill, "EDGE", radius=4)
            draw_marker(brush, alarm, 42, y + 7, 35)
            brush.text((92, y, 176, ROW - 3), local_clock(alarm.time), 17, "MUTED")
            x, room = 276.0, w - 276 - 200
            brush.text((x, y, room * 0.42, ROW - 3), alarm.text, 19, "INK", bold=waits)
            detail = detail_of(alarm, self._parameters.get(alarm.name))
            brush.text((x + room * 0.44, y, room * 0.33, ROW - 3), detail, 17, "INK")
            source = f"{alarm.kind.replace('NONE', '')}  {alarm.name}".strip()
            brush.text((x + room * 0.79, y, room * 0.23, ROW - 3), source, 15, "MUTED", shrink=False)
            state = alarm.state.value.replace("_", " ")
            brush.text((w - 190, y, 142, ROW - 3), state, 15, "INK", bold=waits, align=RIGHT)
