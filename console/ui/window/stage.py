"""The middle of the window: the display, the card of a running procedure, and the pages that cover both."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from console.graphics.shapes import MAIN_SCREEN, Box
from console.modules.messages import Mode
from console.modules.window_messages import DisplayShown, Drafts, OpenPage, Runs
from console.ui.controls import procedure_card as cards
from console.ui.controls.canvas import Canvas
from console.ui.controls.kit import Brush, Kit, Part
from console.ui.pages.base import PageContext, WindowPage, page_classes

DOCK = 600  # the card's width when it stands beside the display
REFRESH = 250  # milliseconds between two refreshes of the open page


class Stage(Part):
    page_changed = Signal()

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.canvas = Canvas(self, kit, MAIN_SCREEN)
        self.card = cards.ProcedureCard(self, kit)
        self.pages: dict[str, WindowPage] = {}
        self.opened = ""  # the name of the page that covers the display
        self.runs, self._drafts, self._mode = Runs(), Drafts(), Mode()
        self._card_box: Box | None = None  # where the display wants the card
        self._card_run = ""  # the run that the card shows
        self._refresh_timer = QTimer(self, interval=REFRESH)
        self._refresh_timer.timeout.connect(self._refresh_page)
        self.card.other.clicked.connect(self._show_next_run)
        self.card.fold.clicked.connect(self._fold)
        self.card.hide()

    def add_pages(self, context: PageContext) -> None:
        for name, page_class in page_classes().items():
            self.pages[name] = page_class(self, self.kit, context)
            self.pages[name].open_requested.connect(self.open)

    @property
    def open_page(self) -> WindowPage | None:
        return self.pages.get(self.opened)

    def open(self, name: str) -> None:
        """Covers the display with that page. An empty name closes the open page."""
        before, self.opened = self.open_page, name
        for page in self.pages.values():
            page.setGeometry(self.rect())
            if (page is before) != (page is self.open_page):
                page.set_open(page is self.open_page)
        self.arrange()
        self._refresh_page()
        self.page_changed.emit()

    def _refresh_page(self) -> None:
        if self.open_page:
            self._refresh_timer.start()
            self.open_page.refresh()
        else:
            self._refresh_timer.stop()

    def receive(self, message: object) -> None:
        """Gives the message to each page that has asked for its class, and updates the card."""
        for page in self.pages.values():
            if isinstance(message, page.messages):
                page.receive(message)
        match message:
            case OpenPage(name):
                self.open(name)
            case DisplayShown(display, _, mode, called):
                wanted = (p.box.moved(p.x, p.y) for p in display.placements if p.symbol.name == "PROCEDURE")
                self._card_box, before, self._mode = next(wanted, None), self._mode, mode
                uncovers = called or (mode.learning and not before.learning) or (mode.moment and not before.moment)
                self.open("" if uncovers else self.opened)
            case Runs(active):
                started = [name for name in active if name not in self.runs.active]
                self._card_run = self._card_run if self._card_run in active else next(iter(started), "")
                self.runs = message
                self.arrange()
            case Drafts():
                self._drafts = message
                self.arrange()

    def _show_next_run(self) -> None:
        names = list(self.runs.active)
        self._card_run = names[(names.index(self._card_run) + 1) % len(names)] if self._card_run in names else ""
        self.arrange()

    def _fold(self) -> None:
        self.card.folded = not self.card.folded
        self.arrange()

    def arrange(self) -> None:
        (w, h), active = self.extent, self.runs.active
        self.card.fold.setVisible(bool(self._card_box))  # only then does it lie upon the display
        self.card.folded &= bool(self._card_box and (self._mode.learning or active))
        if self._mode.learning:
            self.card.show_content(cards.of_learning(self._mode.learning, self._drafts))
        elif active:
            self._card_run = self._card_run if self._card_run in active else next(iter(active))
            self.card.show_content(cards.of_run(active[self._card_run], bool(self._mode.copy)), len(active) - 1)
        wanted = bool(self._mode.learning or active)
        area = self.canvas.area_of(self._card_box).toRect() if self._card_box else None
        roomy = area is not None and area.width() >= 440 * self.kit.unit and area.height() >= 220 * self.kit.unit
        dock = min(DOCK, w * 0.45) if wanted and not self._card_box else 0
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
        if page := self.open_page:
            page.setGeometry(self.rect())
            page.arrange()

    def draw(self, brush: Brush) -> None:
        brush.fill("PAGE")
