"""The page of procedures: the library, the chosen procedure, and its rehearsal."""

from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QWidget

from console.language.tokens import quote
from console.modules.views import Drafts, Runs
from console.procedures.program import Source
from console.procedures.rehearsal import Rehearsal
from console.ui import procedure_card as cards
from console.ui.kit import Brush, Face, Key, Kit, Part
from console.ui.rehearsal_view import RehearsalView

PITCH = 66


class _Entry(Key):
    detail = ""

    def paintEvent(self, event: QPaintEvent) -> None:
        chosen = self.face is Face.ACCENT
        with Brush(self, self.kit) as brush:
            brush.box(
                (0, 0, brush.w, brush.h), "BAND" if chosen or self.isDown() else "WELL", "ACCENT" if chosen else "EDGE"
            )
            brush.text((14, 6, brush.w - 28, 26), self.label, 18, "INK", bold=True)
            brush.text((14, 33, brush.w - 28, 20), self.detail, 14, "INK" if chosen else "MUTED", shrink=False)


class ProceduresPage(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.sources: dict[str, Source] = {}
        self.runs, self.drafts = Runs(), Drafts()
        self.reports: dict[str, Rehearsal] = {}
        self.chosen, self._first, self.testing = "", 0, False
        self.entries: list[_Entry] = []
        self.more = Key(self, kit, "More…", face=Face.LIGHT, size=15)
        self.more.clicked.connect(self._turn_page)
        self.learn = Key(self, kit, "Learn…", "PICK LEARN", Face.LIGHT)
        self.test = Key(self, kit, "Test mode", "PICK MODE TEST", Face.LIGHT)
        self.card, self.rehearsal = cards.ProcedureCard(self, kit), RehearsalView(self, kit)
        self.hide()

    @property
    def names(self) -> list[str]:
        return sorted({*self.sources, *self.runs.active, *self.drafts.texts})

    @property
    def _room(self) -> int:
        return max(int((self.extent[1] - 170) // PITCH), 1)

    def choose(self, name: str) -> None:
        self.chosen = name if name in self.names else next(iter(self.runs.active), self.chosen)
        if self.chosen in self.names:
            self._first = self.names.index(self.chosen) // self._room * self._room
        self.arrange()

    def _turn_page(self) -> None:
        self._first = self._first + self._room if self._first + self._room < len(self.names) else 0
        self.arrange()

    def _content(self) -> cards.Content:
        name = self.chosen
        if name in self.drafts.texts:
            return cards.of_draft(name, self.drafts, name in self.sources)
        if name in self.runs.active:
            return cards.of_run(self.runs.active[name], self.testing)
        if name in self.sources:
            return cards.of_file(name, self.sources[name], self.runs)
        return cards.Content("No procedures yet", note=("", "Learn… records one from what you do."))

    def _detail(self, name: str) -> str:
        if view := self.runs.active.get(name):
            return f"{view.mode}, {view.state.value}"
        return "Learned, and awaits review" if name in self.drafts.texts else self.sources[name].summary

    def arrange(self) -> None:
        (w, h), names = self.extent, self.names
        if self.chosen not in names:
            self.chosen, self._first = next(iter(names), ""), 0
        left = min(340, w * 0.22)
        shown = names[self._first : self._first + self._room]
        self.entries += [_Entry(self, self.kit, "") for _ in range(len(shown) - len(self.entries))]
        for index, entry in enumerate(self.entries):
            if index < len(shown):
                entry.line, entry.detail = f"PROCEDURES {quote(shown[index])}", self._detail(shown[index])
                entry.restyle(Face.ACCENT if shown[index] == self.chosen else Face.LIGHT, shown[index])
                self.place(entry, 32, 78 + index * PITCH, left - 24, PITCH - 6)
            entry.setVisible(index < len(shown))
        self.place(self.more, left - 88, 24, 96, 48)
        self.more.setVisible(len(names) > self._room)
        for index, key in enumerate((self.learn, self.test)):
            self.place(key, 32 + index * (left - 16) / 2, h - 86, (left - 32) / 2, 54)
        middle = max((w - left - 72) / 2, min(440, (w - left - 72) * 0.6))
        self.place(self.card, left + 36, 18, middle, h - 36)
        self.place(self.rehearsal, left + 52 + middle, 18, w - left - 72 - middle, h - 36)
        self.card.show_content(self._content())
        self.rehearsal.show_report(self.reports.get(self.chosen), self.chosen in self.runs.rehearsing)

    def draw(self, brush: Brush) -> None:
        brush.fill("PAGE")
        brush.box((20, 18, min(340, brush.w * 0.22), brush.h - 36), "PANEL", "EDGE", radius=9)
        brush.text((40, 24, 160, 44), "Library", 18, "INK", bold=True)
