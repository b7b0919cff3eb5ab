"""The bar at the top: the display's title, the keys of displays and pages, the mode, the links and the time."""

import time
from collections.abc import Mapping

from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QWidget

from console.language.tokens import quote
from console.modules.messages import Mode
from console.modules.window_messages import Health
from console.protocol.messages import LinkState
from console.ui.controls.kit import CENTER, RIGHT, Brush, Face, Key, Kit, Part
from console.ui.window.mode_strip import colour_of, word_for

STATUS_WIDTH = 632
TITLE_WIDTH, SPARE_TITLE = 250, 90  # the title's least width, and what it gains before the keys grow


class _Status(Key):
    """A key that is only a frame. The header draws the state of the links inside it."""

    def paintEvent(self, event: QPaintEvent) -> None:
        with Brush(self, self.kit) as brush:
            brush.box((0, 0, brush.w, brush.h), edge="BAR_TEXT" if self.isDown() else "BAR_CHOSEN")


class _Chooser(Key):
    """The plant's name, as a key that opens a list."""

    def paintEvent(self, event: QPaintEvent) -> None:
        with Brush(self, self.kit) as brush:
            brush.box((0, 0, brush.w, brush.h), "BAR_CHOSEN" if self.isDown() else "BAR_KEY")
            brush.text((12, 0, brush.w - 42, brush.h), self.label, 20, "BAR_TEXT", bold=True)
            brush.stroke("BAR_TEXT", brush.w - 17, brush.h / 2, (-6, -3), (0, 3), (6, -3))


class Header(Part):
    def __init__(
        self, parent: QWidget, kit: Kit, plant: str, tabs: Mapping[str, str], more: bool, simulated: bool
    ) -> None:
        """`tabs` maps displays to their labels. `more` adds a key that lists all the displays."""
        super().__init__(parent, kit)
        self._plant, self._title, self._simulated = plant, "", simulated
        self._health, self._halted, self._mode = Health(), False, Mode()
        self.tabs = {name: Key(self, kit, label, f"DISPLAY {quote(name)}") for name, label in tabs.items()}
        self._more, self.displays = more, Key(self, kit, "Displays…", "PICK DISPLAY")
        lines = {"Alarms": "PAGE ALARMS", "Trends": "PAGE TRENDS", "Procedures": "PROCEDURES", "Replay": "REPLAY -1m"}
        self.pages = {label: Key(self, kit, label, line) for label, line in lines.items()}
        self.theme_key = Key(self, kit, "", size=16)
        self.status = _Status(self, kit, "Diagnostics", "PAGE DIAGNOSTICS")
        self.user = Key(self, kit, "Audit", "PAGE AUDIT", size=16)
        self.example = _Chooser(self, kit, plant, "PICK EXAMPLE")
        self._tabs_left = 0.0
        self.show_theme()

    def offer(self, *, training: bool, examples: bool) -> None:
        if training:
            self.pages["Training"] = Key(self, self.kit, "Training", "SCENARIOS")
        self.example.setVisible(examples)

    @property
    def mode(self) -> str:
        if self._halted:
            return "HALTED"
        if word := word_for(self._mode):
            return word
        if not self._health.connected:
            return "OFFLINE" if self._health.reason else "STARTING"
        return "SIMULATED" if self._simulated else "LIVE"

    def show_title(self, title: str, mode: Mode, lit: Key | None) -> None:
        """Shows the title of the display or page that is in front, and lights the key `lit`."""
        self._title, self._mode = title, mode
        for key in (*self.tabs.values(), *self.pages.values()):
            key.underlined = key is lit
            key.restyle(Face.CHOSEN if key is lit else Face.DARK)
        self.update()

    def show_health(self, health: Health, halted: bool) -> None:
        self._health, self._halted = health, halted
        signed_out = health.user.required and not health.user.name
        self.user.line = "PICK SIGNIN" if signed_out else "PAGE AUDIT"
        label = "Sign in" if signed_out else health.user.name or "Audit"
        self.user.restyle(Face.LIGHT if signed_out else Face.DARK, label)
        self._simulated = self._simulated if health.simulated is None else health.simulated
        self.update()

    def show_theme(self) -> None:
        other = "Night" if self.kit.theme.name == "day" else "Day"
        self.theme_key.line = f"THEME {other.upper()}"
        self.theme_key.restyle(Face.DARK, other)

    def tick(self) -> None:
        self.update(self.kit.rect((self.extent[0] - 190, 0, 190, 64)))

    def arrange(self) -> None:
        width, tabs = self.extent[0], list(self.tabs.values())
        room, pages = width - STATUS_WIDTH - TITLE_WIDTH, list(self.pages.values())
        needs = {key: max(self.kit.width(key.label, 17, True) + 26, 76) for key in (*tabs, self.displays, *pages)}
        for keys in ([*tabs, *[self.displays] * self._more], [*tabs[:1], self.displays], [self.displays]):
            if (needed := sum(needs[key] for key in (*keys, *pages))) <= room:
                break
        for key in (*tabs, self.displays):
            key.setVisible(key in keys)
        spare = min((room - needed - SPARE_TITLE * (room - needed > SPARE_TITLE)) / len(keys + pages), 36)
        x = self._tabs_left = width - STATUS_WIDTH - needed - spare * len(keys + pages)
        for key in (*keys, *pages):
            self.place(key, x, 8, needs[key] + spare - 6, 48)
            x += needs[key] + spare
        self.place(self.example, 12, 8, min(self.kit.width(self.example.label, 20, True) + 48, self._tabs_left / 2), 48)
        self.place(self.status, width - 498, 8, 128, 48)
        self.place(self.user, width - 364, 8, 96, 48)
        self.place(self.theme_key, width - 262, 8, 72, 48)

    def draw(self, brush: Brush) -> None:
        w, room = brush.w, self._tabs_left - 40
        brush.fill(colour_of(self._mode) or "BAR")
        muted = "ON_ACCENT" if colour_of(self._mode) else "BAR_MUTED"
        if self.example.isVisible():
            x = self.example.geometry().right() / self.kit.unit - 4
        else:
            x = 24 + brush.text((24, 0, room * (0.5 if self._title else 1), 64), self._plant, 23, "BAR_TEXT", bold=True)
        if self._title and self._title.casefold() != self._plant.casefold():
            longest = max(self.kit.width(word, 23) for word in self._title.split() or [""])
            if room - x - 12 >= 0.7 * longest:
                brush.text((x + 16, 0, 14, 64), "›", 23, muted)
                brush.text((x + 36, 2, room - x - 12, 60), self._title, 23, muted)
            else:
                brush.text((x + 14, 2, room - x + 22, 60), self._title, 18, muted)
        badge, troubled = (w - STATUS_WIDTH + 4, 14, 124, 36), self.mode not in ("LIVE", "SIMULATED", "STARTING")
        brush.box(badge, "BAR_TEXT" if troubled else "", muted)
        brush.text(badge, self.mode, 16, "BAR" if troubled else "BAR_TEXT", bold=True, align=CENTER)
        links = self._health.links.values()
        up = sum(link.state is LinkState.UP for link in links)
        healthy = self._health.connected and up == len(links) and not self._halted
        brush.box((w - 485, 26, 12, 12), muted if healthy else "", muted, radius=6, width=2)
        label = f"Links {up}/{len(links)}" if links else "Process"
        brush.text((w - 465, 0, 90, 64), label, 16, muted if healthy else "BAR_TEXT", bold=not healthy)
        clock = "--:--:--" if self._halted else time.strftime("%H:%M:%S %Z")
        brush.text((w - 182, 18, 158, 28), clock, 20, "BAR_TEXT", bold=True, align=RIGHT)
