"""The line under the header: what is wrong now, else the latest notice."""

import time

from PySide6.QtWidgets import QWidget

from console.modules.messages import Health, Notice
from console.ui.kit import RIGHT, Brush, Face, Key, Kit, Part
from console.wire.messages import LinkState


class Banner(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self._health = Health()
        self._notices: list[tuple[str, Notice]] = []  # trouble stays until it is cleared
        self.clear_key = Key(self, kit, "Clear", face=Face.LIGHT)
        self.clear_key.clicked.connect(self._clear)
        self.clear_key.hide()

    @property
    def conditions(self) -> list[str]:
        health = self._health
        if not health.connected:
            return [f"Values are not current: {health.reason}"] if health.reason else []
        down = (link for link in health.links.values() if link.state is LinkState.DOWN)
        return [f"Link {link.name} is down: {link.reason}" for link in down]

    @property
    def message(self) -> tuple[str, str, str]:
        """The tag, the time and the text."""
        if self._notices and self._notices[-1][1].trouble:
            return "NOTICE", self._notices[-1][0], self._notices[-1][1].text
        if conditions := self.conditions:
            return "NOT CURRENT", "", "   ·   ".join(conditions)
        if self._notices:
            return "", self._notices[-1][0], self._notices[-1][1].text
        if not self._health.connected:
            return "", "", "Starting…"
        return (
            "",
            "",
            "This plant is simulated: nothing reaches equipment." if self._health.simulated else "All links are up.",
        )

    def show_health(self, health: Health) -> None:
        self._health = health
        self._changed()

    def show_notice(self, notice: Notice) -> None:
        troubles = [entry for entry in self._notices if entry[1].trouble and entry[1] != notice][-49:]
        entry = (time.strftime("%H:%M:%S"), notice)
        if not notice.standing:
            self._notices = [*troubles, entry] if notice.trouble else [entry, *troubles]
        self._changed()

    def _clear(self) -> None:
        del self._notices[-1:]
        self._changed()

    def _changed(self) -> None:
        self.clear_key.setVisible(bool(self.message[1]))
        self.update()

    def arrange(self) -> None:
        self.place(self.clear_key, self.extent[0] - 180, 8, 164, 48)

    def draw(self, brush: Brush) -> None:
        tag, stamp, text = self.message
        brush.fill("PANEL")
        brush.fill("EDGE", (0, brush.h - 1.5, brush.w, 1.5))
        x, right = 24.0, brush.w - (200 if stamp else 24)
        if tag:
            brush.fill("INK", (0, 0, 6, brush.h))
            x += brush.tag(x, 32, tag) + 16
        if stamp:
            x += brush.text((x, 0, 90, 64), stamp, 17, "MUTED") + 18
        if tag == "NOTICE" and (more := sum(notice.trouble for _, notice in self._notices) - 1):
            right -= brush.text((right - 100, 0, 100, 64), f"{more} more", 17, "MUTED", align=RIGHT) + 16
        if tag == "NOTICE" and self.conditions:  # what is wrong now is never hidden by what went wrong before
            brush.text((x, 3, right - x, 28), "   ·   ".join(self.conditions), 19, "INK", bold=True)
            brush.text((x, 31, right - x, 28), text, 18, "INK")
        else:
            brush.text(
                (x, 4, right - x, 56), text, 21 if tag else 18, "INK" if tag or stamp else "MUTED", bold=bool(tag)
            )
