"""The page of procedures: the library, the chosen procedure, and its rehearsal."""

from PySide6.QtWidgets import QWidget

from console.language.tokens import quote
from console.modules.window_messages import DisplayShown, Drafts, ProcedureList, Rehearsed, Runs
from console.procedures.compiler import Source
from console.procedures.rehearsal import Rehearsal
from console.ui.controls import procedure_card as cards
from console.ui.controls.choice_list import ChoiceList
from console.ui.controls.kit import Brush, Face, Key, Kit
from console.ui.controls.rehearsal_view import RehearsalView
from console.ui.pages.base import PageContext, WindowPage


class ProceduresPage(WindowPage):
    name = "PROCEDURES"
    title = "Procedures"
    header_key = "Procedures"
    messages = (DisplayShown, Runs, Drafts, Rehearsed, ProcedureList)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.sources: dict[str, Source] = {}
        self.runs, self.drafts = Runs(), Drafts()
        self.reports: dict[str, Rehearsal] = {}
        self.chosen, self.testing = "", False
        self.listing = ChoiceList(self, kit, "Library", foot=74)
        self.learn = Key(self, kit, "Learn…", "PICK LEARN", Face.LIGHT)
        self.test = Key(self, kit, "Test mode", "PICK MODE TEST", Face.LIGHT)
        self.card, self.rehearsal = cards.ProcedureCard(self, kit), RehearsalView(self, kit)

    @property
    def names(self) -> list[str]:
        return sorted({*self.sources, *self.runs.active, *self.drafts.texts})

    def receive(self, message: DisplayShown | Runs | Drafts | Rehearsed | ProcedureList) -> None:
        match message:
            case DisplayShown():
                self.testing = bool(message.mode.copy)
            case Runs():
                self.runs = message
            case Drafts():
                self.drafts = message
            case Rehearsed(report):
                self.reports[report.name] = report
            case ProcedureList(sources, opened):
                self.sources = dict(sources)
                if opened is not None:
                    self.chosen = opened if opened in self.names else next(iter(self.runs.active), self.chosen)
                    self.open_requested.emit(self.name)
        if self.isVisible():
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
        self.chosen = self.chosen if self.chosen in names else next(iter(names), "")
        left = min(340, w * 0.22)
        self.place(self.listing, 20, 18, left, h - 36)
        self.listing.show_entries({n: (n, self._detail(n), f"PROCEDURES {quote(n)}") for n in names}, self.chosen)
        for index, key in enumerate((self.learn, self.test)):
            self.place(key, 32 + index * (left - 16) / 2, h - 86, (left - 32) / 2, 54)
        middle = max((w - left - 72) / 2, min(440, (w - left - 72) * 0.6))
        self.place(self.card, left + 36, 18, middle, h - 36)
        self.place(self.rehearsal, left + 52 + middle, 18, w - left - 72 - middle, h - 36)
        self.card.show_content(self._content())
        self.rehearsal.show_report(self.reports.get(self.chosen), self.chosen in self.runs.rehearsing)

    def draw(self, brush: Brush) -> None:
        brush.fill("PAGE")
