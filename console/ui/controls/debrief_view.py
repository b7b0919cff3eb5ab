"""The debrief on screen: the verdict and the figures, beside the trend with the trainee's actions."""

from PySide6.QtWidgets import QWidget

from console.modules.window_messages import Exercise
from console.painting.painter import ShapePainter
from console.training.chart import chart
from console.training.debrief import OUTCOMES, Debrief, clock
from console.ui.controls.kit import RIGHT, Brush, Face, Key, Kit, Part

ROW, HEAD = 31, 104
Line = tuple[str, str, str, str]  # its kind, and what stands at the left, in the middle and at the right


class DebriefView(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.report, self._page = Debrief(), 0
        self.more = Key(self, kit, "More…", face=Face.LIGHT, size=15)
        self.more.clicked.connect(self._turn_page)

    def show_exercise(self, exercise: Exercise) -> None:
        if exercise.report != self.report:
            self.report, self._page = exercise.report, 0
            self.arrange()

    def _turn_page(self) -> None:
        self._page += 1
        self.update()

    @property
    def _pages(self) -> list[list[Line]]:
        report, room = self.report, max(int((self.extent[1] - HEAD - 8) // ROW), 2)
        objectives = zip(report.of_kind(*OUTCOMES), report.objectives[1], strict=True)
        parts: dict[tuple[str, str], list[Line]] = {
            ("Objectives", "Decided at"): [(mark.kind, "", mark.text, row[2]) for mark, row in objectives],
            ("Alarms", "Time to acknowledge"): [("", at, text, took) for at, text, took in report.alarms[1]],
            ("Outside limits", "For"): [("", "", text, span) for text, span in report.outside[1]],
            ("Faults and actions", "At"): [("", label, text, at) for label, at, text in report.story[1]],
        }
        pages: list[list[Line]] = [[]]
        for (left, right), lines in parts.items():
            for line in [("HEADING", "", left, right), *(lines or [("", "", "None", "")])]:
                if len(pages[-1]) >= room - (line[0] == "HEADING"):
                    pages.append([])
                pages[-1].append(line)
        return pages

    @property
    def _split(self) -> float:
        return min(620, self.extent[0] * 0.46)

    def arrange(self) -> None:
        self.place(self.more, self._split - 108, 48, 96, 48)
        self.more.setVisible(len(self._pages) > 1)
        self.update()

    def draw(self, brush: Brush) -> None:
        report, w, pages, unit = self.report, self._split, self._pages, self.kit.unit
        if report.training_session is None:
            return
        brush.box((0, 0, w, brush.h), "PANEL", "EDGE", radius=9)
        brush.box((w + 16, 0, brush.w - w - 16, brush.h), "PANEL", "EDGE", radius=9)
        brush.text((20, 10, w - 40, 38), report.training_session.text, 24, "INK", bold=True)
        x = 32 + brush.tag(20, 72, report.outcome, *(("ACCENT", "ON_ACCENT") if report.outcome == "PASSED" else ()))
        brush.text((x, 52, w - x - 116, 40), f"{report.score}, at {clock(report.training_session.seconds)}", 17, "INK")
        for index, (kind, left, text, right) in enumerate(pages[self._page % len(pages)]):
            y, heading = HEAD + index * ROW, kind == "HEADING"
            indent = 0 if heading or not (kind or left) else 34 if kind else 50
            wide = self.kit.width(right, 16) + 14
            if heading:
                brush.fill("EDGE", (20, y + 1, w - 40, 1))
            elif kind:
                brush.outcome(31, y + ROW / 2, kind)
            brush.text((20, y, 46, ROW), left, 16, "MUTED")
            brush.text((20 + indent, y + 2 * heading, w - 40 - indent - wide, ROW), text, 16, "INK", bold=heading)
            ink = "MUTED" if heading else "INK"
            brush.text((w - 20 - wide, y + 2 * heading, wide, ROW), right, 16, ink, align=RIGHT)
        size = (brush.w - w - 48, brush.h - 24)
        painter = ShapePainter(self.kit.theme, self.kit.faces, unit, size)
        painter.paint(brush.painter, chart(report, *size), (w + 32) * unit, 14 * unit, lit=True)
