"""The line under the header. It shows the most urgent alarm, a lost link, or the latest notice."""

import time
from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from console.alarms.life_cycle import AWAITING_ACK, SHOWN
from console.language.parameter_index import Parameters
from console.modules.messages import Notice
from console.modules.window_messages import Health
from console.protocol.messages import Alarm, AlarmState, LinkState
from console.ui.controls.alarm_drawing import detail_of, draw_marker, local_clock, urgency
from console.ui.controls.kit import RIGHT, Brush, Face, GuardedKey, Key, Kit, Part


class Banner(Part):
    def __init__(self, parent: QWidget, kit: Kit, parameters: Parameters) -> None:
        super().__init__(parent, kit)
        self._health, self._parameters = Health(), parameters
        self._notices: list[tuple[str, Notice]] = []  # trouble stays until it is cleared
        self.alarm: Alarm | None = None
        self._tag = self._count = ""
        self.clear_key = Key(self, kit, "Clear", face=Face.LIGHT)
        self.silence = Key(self, kit, "Silence", "SILENCE", Face.LIGHT)
        self.acknowledge = GuardedKey(self, kit, "Acknowledge", face=Face.LIGHT)
        self.clear_key.clicked.connect(self._clear)
        self.arrange()

    @property
    def conditions(self) -> list[str]:
        health = self._health
        if not health.connected:
            return [f"Values are not current: {health.reason}"] if health.reason else []
        down = (link for link in health.links.values() if link.state is LinkState.DOWN)
        return [f"Link {link.name} is down: {link.reason}" for link in down]

    @property
    def message(self) -> tuple[str, str, str]:
        """The tag, the time and the text that the banner shows in place of an alarm."""
        if self._notices and self._notices[-1][1].trouble:
            return "NOTICE", self._notices[-1][0], self._notices[-1][1].text
        if conditions := self.conditions:
            return "NOT CURRENT", "", "   ·   ".join(conditions)
        if self._notices:
            return "", self._notices[-1][0], self._notices[-1][1].text
        if not self._health.connected:
            return "", "", "Starting…"
        quiet = {"REPLAY": "No alarm stood at that moment.", "TEST": "No alarm is standing in this test."}
        has_alarms = "alarms" in self._health.offers
        return "", "", quiet.get(self._tag, "No alarm is standing.") if has_alarms else "All links are up."

    def show_health(self, health: Health) -> None:
        self._health = health
        self.arrange()

    def show_notice(self, notice: Notice) -> None:
        mended = tuple(f"{file}:" for file in notice.corrected_files)
        self._notices = [entry for entry in self._notices if not entry[1].text.startswith(mended)]
        troubles = [entry for entry in self._notices if entry[1].trouble and entry[1] != notice][-49:]
        entry = (time.strftime("%H:%M:%S"), notice)
        if not notice.standing:
            self._notices = [*troubles, entry] if notice.trouble else [entry, *troubles]
        self.arrange()

    def show_alarms(self, alarms: Sequence[Alarm], tag: str, way_back: str = "") -> None:
        """`tag` marks them as LIVE, TEST or REPLAY. `way_back` leaves a test, where live alarms take no ACK."""
        shown = [alarm for alarm in alarms if alarm.state in SHOWN]
        waiting = sum(alarm.state in AWAITING_ACK for alarm in shown)
        self.alarm, self._tag = min(shown, key=urgency, default=None), tag
        self._count = f"{waiting} unacknowledged" if waiting else f"{len(shown)} standing"
        can_acknowledge = self.alarm is not None and self.alarm.state in AWAITING_ACK and tag != "REPLAY"
        self.acknowledge.line = way_back or (f"ACK SHOWN {self.alarm.serial}" if self.alarm and can_acknowledge else "")
        label = "Back to live" if way_back else "Acknowledge"
        self.acknowledge.restyle(Face.LIGHT if self.acknowledge.line else Face.FADED, label)
        self.arrange()

    def _clear(self) -> None:
        del self._notices[-1:]
        self.arrange()

    @property
    def _beside_alarm(self) -> str:
        """The lost connection or the notice that is shown under the alarm."""
        tag, _, text = self.message
        lost = [] if self._health.connected else self.conditions
        return "   ·   ".join([*lost, *([text] if tag == "NOTICE" else [])])

    def arrange(self) -> None:
        tag, stamp, _ = self.message
        clears = tag == "NOTICE" if self.alarm else bool(stamp)
        self._right = self.extent[0] - 8
        for key, width, wanted in (
            (self.acknowledge, 164, self.alarm),
            (self.silence, 156, self.alarm),
            (self.clear_key, 100, clears),
        ):
            key.setVisible(bool(wanted))
            if wanted:
                self._right -= width + 8
                self.place(key, self._right, 8, width, 48)
        self.update()

    def draw(self, brush: Brush) -> None:
        brush.fill("PANEL")
        brush.fill("EDGE", (0, brush.h - 1.5, brush.w, 1.5))
        if self.alarm:
            self._draw_alarm(brush, self.alarm)
            return
        (tag, stamp, text), x, right = self.message, 24.0, self._right - 16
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
            ink = "INK" if tag or stamp else "MUTED"
            brush.text((x, 4, right - x, 56), text, 21 if tag else 18, ink, bold=bool(tag))

    def _draw_alarm(self, brush: Brush, alarm: Alarm) -> None:
        trouble, right = self._beside_alarm, self._right - 18
        top, height = (2, 32) if trouble else (4, 56)
        colour = f"PRIORITY{alarm.priority}" if alarm.state is not AlarmState.RETURNED else "ZONE"
        brush.fill(colour, (0, 0, 6, brush.h))
        draw_marker(brush, alarm, 20, 12, 40)
        x = 72 + (brush.tag(72, 32, self._tag) + 12 if self._tag else 0)
        right -= brush.text((right - 180, 16, 180, 32), self._count, 17, "MUTED", align=RIGHT) + 18
        if trouble:
            brush.text((x, 32, right - x, 28), trouble, 18, "INK", bold=True)
        x += brush.text((x, top, 190, height), local_clock(alarm.time), 17, "MUTED") + 18
        x += brush.text((x, top, right - x, height), alarm.text, 21, "INK", bold=True) + 16
        parameter = self._parameters.get(alarm.name)
        detail = "   ·   ".join(filter(None, (detail_of(alarm, parameter), parameter.advice if parameter else "")))
        if parameter and parameter.advice and right - x < 560:
            detail = detail_of(alarm, parameter) if alarm.state is AlarmState.RETURNED else parameter.advice
        if right - x > 60:
            brush.text((x, top, right - x, height), detail, 19, "INK")
