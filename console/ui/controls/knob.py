"""The on-screen knob: its parameter's value, its dial, and the keys that change what a turn does."""

import math
from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from console.language.knob_transforms import LAWS, Transform
from console.language.quantities import format_number
from console.language.readings import Reading
from console.language.tokens import name_token
from console.modules.window_messages import KnobView
from console.ui.controls.kit import CENTER, RIGHT, Brush, Face, Key, Kit, Part, PartWithTargets

HEIGHT = 396
COLLAPSED = 64
MARGIN = 16
CLICKS = 36  # to a revolution
_PACES = ("SLOW", "MEDIUM", "FAST")


class Dial(PartWithTargets):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.view = KnobView()
        self._angle: float | None = None  # where the finger was last
        self._fraction = 0.0  # the fraction of a click that has not been sent
        self._gripped = False

    def touch_areas(self) -> list[QRectF]:
        return [QRectF(self.rect())] if self.view.parameter else []

    def _angle_of(self, point: QPointF) -> float | None:
        """Returns None near the middle, where a tremor would be a large turn."""
        offset = point - QRectF(self.rect()).center()
        far = math.hypot(offset.x(), offset.y()) > self.width() * 0.1
        return math.degrees(math.atan2(offset.x(), -offset.y())) if far else None

    def _turn(self, clicks: float) -> None:
        whole = math.trunc(round(self._fraction + clicks, 6))
        self._fraction += clicks - whole
        if whole:
            self.kit.submit(f"TURN {whole}")

    def let_go(self) -> None:
        self._angle, self._fraction, self._gripped = None, 0.0, False

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.let_go()
        if event.button() is Qt.MouseButton.LeftButton and self.view.parameter is None:
            self.kit.submit("PICK KNOB")
        elif event.button() is Qt.MouseButton.LeftButton:
            self._gripped, self._angle = True, self._angle_of(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        before, self._angle = self._angle, self._angle_of(event.position())
        if self._gripped and before is not None and self._angle is not None:
            swept = (self._angle - before + 180) % 360 - 180
            self._turn(swept * CLICKS / 360 if abs(swept) < 120 else 0)  # more is a jump across the middle

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.let_go()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.view.parameter and event.phase() is not Qt.ScrollPhase.ScrollMomentum:  # momentum would keep turning
            self._turn(event.angleDelta().y() / 120)

    def draw(self, brush: Brush) -> None:
        middle, assigned = brush.w / 2, self.view.parameter is not None
        radius = middle * 0.84
        for tick in range(CLICKS):
            x, y = math.sin(tick * math.tau / CLICKS), -math.cos(tick * math.tau / CLICKS)
            ends = ((x * length, y * length) for length in (middle * 0.92, middle - 1.5))
            brush.stroke("PIPE" if assigned else "BAR_KEY", middle, middle, *ends, width=1.6)
        disc = (middle - radius, middle - radius, 2 * radius, 2 * radius)
        brush.box(disc, *(("BAR_CHOSEN", "PIPE") if assigned else ("BAR_BLANK", "BAR_KEY")), radius=radius, width=2)
        angle, dot = self.view.turned * math.tau / CLICKS + 0.7, radius * 0.13
        x, y = middle + math.sin(angle) * radius * 0.72, middle - math.cos(angle) * radius * 0.72
        brush.box((x - dot, y - dot, 2 * dot, 2 * dot), "BAR_TEXT" if assigned else "BAR_KEY", radius=dot)


class _ValueKey(Key):
    value = quality_mark = ""

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.value:
            super().paintEvent(event)
            return
        with Brush(self, self.kit) as brush:
            w, h = brush.w, brush.h
            brush.box((0, 0, w, h), "BAR_KEY" if self.isDown() else "BAR_BLANK")
            ink = "BAR_MUTED" if self.quality_mark else "BAR_TEXT"
            used = brush.text((w * 0.45, 2, w * 0.55 - 10, h - 4), self.value, 22, ink, bold=True, align=RIGHT)
            brush.text((10, 2, w - used - 30, h - 4), self.label, 17, "BAR_TEXT", bold=True)


class _Nudge(Key):
    """Turns the knob by one click for each press, and repeats while it is held."""

    def __init__(self, parent: QWidget, kit: Kit, label: str, clicks: int) -> None:
        super().__init__(parent, kit, label, size=30)
        self._clicks = clicks
        self.setAutoRepeatDelay(450)
        self.setAutoRepeatInterval(120)
        self.setAutoRepeat(True)
        self.pressed.connect(self._step)

    def _step(self) -> None:
        self.kit.submit(f"TURN {self._clicks}")

    def changeEvent(self, event: QEvent) -> None:
        if event.type() is QEvent.Type.ActivationChange:
            self.setDown(False)


class KnobPanel(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.view, self.pace = KnobView(), "MEDIUM"
        self.reading: Reading | None = None
        self.ramp_target: float | None = None
        self.line = _ValueKey(self, kit, "", "PICK KNOB", size=18)
        self.dial = Dial(self, kit)
        self.less, self.more = _Nudge(self, kit, "−", -1), _Nudge(self, kit, "+", 1)
        self.keys = {
            name: Key(self, kit, "", size=14 if name == "rate" else 16)
            for name in ("law", "scale", "way", "interval", "rate", "off")
        }
        self._range_offered = False
        self.keys["interval"].clicked.connect(self._offer_range)
        self._relabel()

    def show_view(self, view: KnobView) -> None:
        before, self.view, self.dial.view = self.view, view, view
        if view.parameter is not before.parameter:
            self.reading = None
            self.dial.let_go()
            for key in (self.less, self.more):
                key.setDown(False)
        if view.transform != before.transform or view.parameter is not before.parameter:
            self._range_offered = False
            self._relabel()
        self.dial.update()

    def show_value(self, reading: Reading | None, ramp_target: float | None) -> None:
        self.reading, self.ramp_target, parameter = reading, ramp_target, self.view.parameter
        self.line.quality_mark = parameter.mark(reading.quality) if parameter and reading else ""
        value = parameter.show(reading.value) if parameter and reading else "…"
        self.line.value = value.replace("-", "−") if parameter else ""
        self.line.update()
        self.update()

    def show_pace(self, pace: str) -> None:
        self.pace = pace
        self._relabel()

    def _offer_range(self) -> None:
        """If the operator cancels the keypad for a range, the same key goes on to the next choice."""
        self._range_offered = self.keys["interval"].line.startswith("PICK")
        self._relabel()

    def _relabel(self) -> None:
        parameter, now = self.view.parameter, self.view.transform or Transform("LINEAR", 1)
        head = f"KNOB {name_token(parameter.name)}" if parameter else ""
        law = LAWS[(LAWS.index(now.law) + 1) % len(LAWS)]
        law = "INCREMENTAL" if law == "LOG" and parameter and parameter.states else law
        # The scale of LOG counts in decades, so it is not kept on a change to or from LOG.
        kept_scale = "" if "LOG" in (law, now.law) else f"SCALE {format_number(now.scale)}"
        intervals = {"SIGNED": f"{head} {replace(now, low=0.0)}"}
        if not self._range_offered:
            intervals["POSITIVE"] = f"PICK {head} {str(now).removesuffix(now.interval)}RANGE"
        ranged = f"{format_number(now.low)} to {format_number(now.high)}".replace("-", "−")
        pace = _PACES[(_PACES.index(self.pace) + 1) % len(_PACES)]
        offers = {
            "law": (now.law.capitalize(), f"{head} {law} {kept_scale} {now.way} {now.interval}"),
            "scale": (f"× {now.scale:g}", f"PICK {head} {now.law} {now.way} {now.interval} SCALE"),
            "way": (now.way.capitalize(), f"{head} {replace(now, absolute=not now.absolute)}"),
            "interval": (
                ranged if now.high < math.inf else now.interval.capitalize(),
                intervals.get(now.interval, f"{head} {replace(now, low=-math.inf, high=math.inf)}"),
            ),
            "rate": (f"Rate {self.pace.lower()}", f"RATE {pace}"),
            "off": ("Off", "KNOB OFF"),
        }
        for name, (label, line) in offers.items():
            key = self.keys[name]
            key.line = line if parameter or name == "rate" else ""
            key.restyle(Face.DARK if key.line else Face.GREYED, label)
        self.line.restyle(Face.DARK, (parameter.description or parameter.name) if parameter else "Assign the knob…")
        self.show_value(self.reading, self.ramp_target)
        self.arrange()

    def arrange(self) -> None:
        w, h = self.extent
        inner, whole = w - 2 * MARGIN, h > 2 * COLLAPSED
        step = (inner + 8) / 3
        for part in (self.dial, *self.keys.values()):
            part.setVisible(whole or part is self.keys["rate"])
        for nudge in (self.less, self.more):
            nudge.setVisible(whole and self.view.parameter is not None)
        if not whole:
            self.place(self.line, MARGIN, 4, 2 * step - 8, 52)
            self.place(self.keys["rate"], MARGIN + 2 * step, 4, step - 8, 52)
            return
        self.place(self.line, MARGIN, 30, inner, 48)
        size = min(h - 204, inner)
        bottom = 84 + size + (64 if size > 200 else 0)
        self.place(self.dial, (w - size) / 2, 84, size, size)
        self.place(self.less, MARGIN, bottom - 56, 56, 56)
        self.place(self.more, w - MARGIN - 56, bottom - 56, 56, 56)
        for index, key in enumerate(self.keys.values()):
            self.place(key, MARGIN + index % 3 * step, bottom + 8 + index // 3 * 54, step - 8, 48)

    def draw(self, brush: Brush) -> None:
        brush.fill("BAR")
        if brush.h <= 2 * COLLAPSED:
            return
        parameter = self.view.parameter
        brush.text((MARGIN + 4, 2, 100, 26), "KNOB", 14, "BAR_MUTED", bold=True)
        if self.line.quality_mark:
            area = (brush.w - MARGIN - 70, 3, 70, 23)
            brush.box(area, "BAR_TEXT", radius=4)
            brush.text(area, self.line.quality_mark, 14, "BAR", bold=True, align=CENTER)
        elif parameter and self.ramp_target is not None:
            ramp_target = f"ramps to {parameter.show(self.ramp_target)}"
            brush.text((100, 2, brush.w - MARGIN - 104, 26), ramp_target, 16, "BAR_TEXT", align=RIGHT)
