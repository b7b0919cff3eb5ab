"""The middle of the window: the display, the card of a run beside or upon it, and the pages that cover it."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from console.graphics.shapes import MAIN_SCREEN, Box
from console.language.parameter_index import Parameters
from console.modules.alarm_cache import AlarmCache
from console.modules.messages import Mode
from console.modules.window_messages import (
    AlarmStatistics,
    Drafts,
    Exercise,
    OpenPage,
    ProcedureList,
    Rehearsed,
    Runs,
    ScenarioList,
    Shown,
    TrendView,
)
from console.protocol.messages import Alarm
from console.ui.controls import procedure_card as cards
from console.ui.controls.canvas import Canvas
from console.ui.controls.kit import Brush, Face, Kit, Part
from console.ui.pages.alarms import AlarmsPage
from console.ui.pages.audit import AuditPage
from console.ui.pages.diagnostics import DiagnosticsPage
from console.ui.pages.limits import LimitsPage
from console.ui.pages.maintenance import MaintenancePage
from console.ui.pages.procedures import ProceduresPage
from console.ui.pages.statistics import StatisticsPage
from console.ui.pages.training import TrainingPage
from console.ui.pages.trends import TrendsPage

DOCK = 600
Staged = Runs | Drafts | ProcedureList | Rehearsed | OpenPage | AlarmStatistics | TrendView | ScenarioList | Exercise


class Stage(Part):
    def __init__(self, parent: QWidget, kit: Kit, parameters: Parameters) -> None:
        super().__init__(parent, kit)
        self.canvas = Canvas(self, kit, MAIN_SCREEN)
        self.card = cards.ProcedureCard(self, kit)
        self.page = ProceduresPage(self, kit)
        self.alarms, self.statistics, self.trends = (
            AlarmsPage(self, kit, parameters),
            StatisticsPage(self, kit),
            TrendsPage(self, kit),
        )
        self.limits = LimitsPage(self, kit)
        self.maintenance = MaintenancePage(self, kit)
        self.diagnostics = DiagnosticsPage(self, kit)
        self.audit = AuditPage(self, kit)
        self.training = TrainingPage(self, kit)
        self._pages: dict[str, Part] = {
            "TRAINING": self.training,
            "AUDIT": self.audit,
            "PROCEDURES": self.page,
            "ALARMS": self.alarms,
            "LIMITS": self.limits,
            "STATISTICS": self.statistics,
            "TRENDS": self.trends,
            "DIAGNOSTICS": self.diagnostics,
            "MAINTENANCE": self.maintenance,
        }
        self._parameters = parameters
        self.opened = ""  # the page that covers the display
        self._place: Box | None = None  # where the display wants the card
        self._learning = self._featured = ""
        self._replaying = False
        self.card.other.clicked.connect(self._feature_next)
        self.card.fold.clicked.connect(self._fold)
        self.card.hide()

    def open(self, name: str) -> None:
        self.opened = name
        for each, page in self._pages.items():
            page.setGeometry(self.rect())
            page.setVisible(each == name)
        self.arrange()

    def receive(self, message: Shown | Staged) -> None:
        page = self.page
        match message:
            case Shown():
                wanted = (p.box.moved(p.x, p.y) for p in message.page.placements if p.symbol.name == "PROCEDURE")
                self._place = next(wanted, None)
                if (
                    message.called
                    or (message.mode.learning and not self._learning)
                    or (message.mode.moment and not self._replaying)
                ):
                    self.open("")
                self._replaying = bool(message.mode.moment)
                self._learning, page.testing = message.mode.learning, bool(message.mode.copy)
                self.training.testing = page.testing and not self._replaying
            case Runs():
                started = [name for name in message.active if name not in page.runs.active]
                self._featured = self._featured if self._featured in message.active else next(iter(started), "")
                page.runs = message
            case Drafts():
                page.drafts = message
            case Rehearsed(report):
                page.reports[report.name] = report
            case ProcedureList(sources, opened):
                page.sources = dict(sources)
                if opened is not None:
                    page.choose(opened)
                    self.open("PROCEDURES")
            case OpenPage(name):
                self.open(name)
            case ScenarioList() | Exercise():
                self.training.receive(message)
                if not (isinstance(message, Exercise) and message.opens and message.scenario):
                    return
                self.open("TRAINING")
            case AlarmStatistics(statistics):
                self.statistics.figures = statistics
                self.statistics.update()
            case TrendView():
                self.trends.show_view(message)
                return
        self.arrange()

    def show_alarms(self, file: AlarmCache, alarms: Sequence[Alarm], mode: Mode) -> None:
        limits, acts = file.changed_limits(mode.copy, self._parameters), mode.moment is None
        self.alarms.limits.restyle(Face.LIGHT, f"Changed limits  {len(limits)}")
        self.alarms.show_alarms(alarms, acts=acts)
        self.limits.show_limits(limits, acts=acts)

    def _feature_next(self) -> None:
        names = list(self.page.runs.active)
        self._featured = names[(names.index(self._featured) + 1) % len(names)] if self._featured in names else ""
        self.arrange()

    def _fold(self) -> None:
        self.card.folded = not self.card.folded
        self.arrange()

    def arrange(self) -> None:
        (w, h), active = self.extent, self.page.runs.active
        self.card.fold.setVisible(bool(self._place))  # only then does it lie upon the display
        self.card.folded &= bool(self._place and (self._learning or active))
        if self._learning:
            self.card.show_content(cards.of_learning(self._learning, self.page.drafts))
        elif active:
            self._featured = self._featured if self._featured in active else next(iter(active))
            self.card.show_content(cards.of_run(active[self._featured], self.page.testing), len(active) - 1)
        wanted = bool(self._learning or active)
        area = self.canvas.area_of(self._place).toRect() if self._place else None
        roomy = area is not None and area.width() >= 440 * self.kit.unit and area.height() >= 220 * self.kit.unit
        dock = min(DOCK, w * 0.45) if wanted and not self._place else 0
        self.place(self.canvas, 0, 0, w - dock, h)
        if dock:
            self.place(self.card, w - dock, 18, dock - 20, h - 36)
        elif area:
            if not roomy:  # on a small screen the display shrinks further than keys may
                corner = area.bottomRight()
                area.setSize(area.size().expandedTo(self.kit.rect((0, 0, 440, 260)).size()))
                area.moveBottomRight(corner)
            if self.card.folded:
                area.setTop(area.bottom() - round(cards.FOLDED * self.kit.unit))
            self.card.setGeometry(area.intersected(self.rect()))
        self.card.setVisible(wanted)
        if page := self._pages.get(self.opened):
            page.setGeometry(self.rect())
            page.arrange()

    def draw(self, brush: Brush) -> None:
        brush.fill("PAGE")
