"""The bar at the bottom: the command being composed, the last answer, Back, Cancel and ENTER."""

from collections.abc import Sequence

from PySide6.QtGui import QColor, QMouseEvent, QPalette
from PySide6.QtWidgets import QWidget

from console.language.command_library import Library
from console.language.readings import Reading
from console.language.tokens import name_token
from console.modules.window_messages import Answer, Composition, Motions
from console.protocol.messages import Motion
from console.ui.controls.command_line import CommandLine
from console.ui.controls.kit import Brush, Face, GuardedKey, Key, Kit, Part

LEFT = 146
RIGHT = 364
SIZE = 26
ANSWER_LINGERS = 10  # seconds; a reading that was printed must not pass for a current one


class Footer(Part):
    def __init__(self, parent: QWidget, kit: Kit, library: Library) -> None:
        super().__init__(parent, kit)
        self.composition = Composition()
        self.present: Reading | None = None
        self.answer: Answer | None = None
        self._answer_age = 0
        self._typing_hint = ""
        self.line = CommandLine(self, kit, library)
        self.back = Key(self, kit, "Back", "BACK", Face.FADED, 18)
        self.cancel = Key(self, kit, "Cancel", "CANCEL", Face.LIGHT, 21)
        self.enter = Key(self, kit, "ENTER", "", Face.FADED, 22)
        self.letters = Key(self, kit, "Letters", face=Face.LIGHT)
        self.stop = GuardedKey(self, kit, "Stop", face=Face.LIGHT)
        self._parameters, self._moving = library.vocabulary.parameters, ""
        self.enter.clicked.connect(self.line.send)
        self.cancel.clicked.connect(self.line.discard)
        self.line.hinted.connect(self._show_typing)

    def show_composition(self, composition: Composition) -> None:
        self.composition = composition
        self.line.entry = composition.prompt.kind if composition.prompt else None
        self.line.awaits_enter = composition.ready or bool(composition.prompt and composition.prompt.entry)
        self.answer = None if composition.text else self.answer
        self.arrange()

    def show_answer(self, answer: Answer | None) -> None:
        if answer or self.answer:
            self.answer, self._answer_age = answer, 0
            self._update_box()

    def _update_box(self) -> None:
        self.update(self.kit.rect((LEFT, 12, self.extent[0] - LEFT - RIGHT, 64)))

    def show_motions(self, motions: Motions) -> None:
        """Names the latest ramp or pulse, beside a key that stops it. A test cannot stop a live one."""
        texts = [self._describe(motions.under_way)] if motions.under_way else []
        self._moving = "   ·   ".join(texts + ([f"LIVE: {self._describe(motions.hidden)}"] if motions.hidden else []))
        self.stop.line = f"STOP {name_token(motions.under_way[-1].name)}" if motions.under_way else ""
        self.arrange()

    def _describe(self, motions: Sequence[Motion]) -> str:
        last, parameter = motions[-1], self._parameters[motions[-1].name]
        target = parameter.with_units(parameter.spell(last.target))
        what = f"ramps to {target}, by {last.rate:g} a second" if last.kind == "RAMP" else f"is pulsed to {target}"
        more = f"; {len(motions) - 1} more under way" if motions[1:] else ""
        return f"{parameter.description or parameter.name} {what}{more}"

    def tick(self) -> None:
        self._answer_age += 1
        if self.answer and self.answer.ok and self._answer_age >= ANSWER_LINGERS:
            self.show_answer(None)

    def _show_typing(self, hint: str) -> None:
        self._typing_hint = hint
        self.answer = None if self.line.text() else self.answer
        self.arrange()

    @property
    def hint(self) -> str:
        """The text beside the command, which says what the command would do."""
        composition, subject = self.composition, self.composition.subject
        if self.line.text() or self._typing_hint:
            return self._typing_hint
        if composition.hint or subject is None:
            idle = self._moving or "Touch a control, or type a command. HELP lists them."
            return composition.hint if composition.text else idle
        now = subject.describe(self.present) if self.present else "…"
        return f"{subject.description or subject.name}:  {now}  {composition.becomes}"

    def _columns(self) -> tuple[float, float, float]:
        """Returns where the typing starts, where the hint starts, and where the box ends."""
        left, right = LEFT + 22, self.extent[0] - RIGHT - 80 - 108 * bool(self.stop.line)
        composed = min(self.kit.width(self.composition.text, SIZE, True), (right - left) * 0.7)
        typing = left + (composed + 6 if composed else 0)
        return typing, min(typing + self.kit.width(self.line.text(), SIZE, True) + 18, right), right

    def arrange(self) -> None:
        w, theme = self.extent[0], self.kit.theme
        self.place(self.back, 20, 12, 110, 64)
        self.place(self.cancel, w - 328, 12, 136, 64)
        self.place(self.enter, w - 184, 12, 168, 64)
        self.place(self.letters, w - RIGHT - 72, 20, 64, 48)
        self.place(self.stop, w - RIGHT - 180, 20, 100, 48)
        self.stop.setVisible(bool(self.stop.line))
        self.enter.restyle(Face.ACCENT if self.composition.ready or self.line.text() else Face.FADED)
        typing, _, right = self._columns()
        self.place(self.line, typing, 18, right - typing, 52)
        palette = self.line.palette()
        palette.setColor(QPalette.ColorRole.Base, QColor(0, 0, 0, 0))
        palette.setColor(QPalette.ColorRole.Text, theme["INK"])
        self.line.setPalette(palette)
        self.line.setFont(self.kit.faces.at(SIZE * self.kit.unit, True).font)
        self._update_box()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.line.setFocus()

    def draw(self, brush: Brush) -> None:
        active = bool(self.composition.text or self.line.text())
        typing, x, right = self._columns()
        brush.fill("PANEL")
        brush.fill("EDGE", (0, 0, brush.w, 1.5))
        edge = "ACCENT" if active else "EDGE"
        brush.box((LEFT, 12, brush.w - LEFT - RIGHT, 64), "WELL", edge, width=2 if active else 1)
        brush.text((LEFT + 22, 14, typing - LEFT - 22, 60), self.composition.text, SIZE, "INK", bold=True)
        answer = self.answer
        if answer is None or (answer.ok and not answer.lines and self._moving):
            brush.text((x, 15, right - x, 58), self.hint, 19, "INK" if self.hint == self._moving else "MUTED")
        elif answer.ok:
            if not active:  # a tick beside a command that has not been sent would mislead
                brush.stroke("INK", x + 10, 44, (-8, 0), (-2, 7), (9, -8))
            brush.text((x + 34, 15, right - x - 34, 58), "".join(answer.lines) or answer.summary, 21, "INK")
        else:
            x += brush.tag(x, 44, "UNKNOWN" if answer.unknown else "NOT DONE") + 14
            brush.text((x, 15, right - x, 58), answer.reason, 21, "INK", bold=True)
