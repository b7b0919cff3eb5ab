"""Makes the parts of the main window, and puts them in their places."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from console.modules.messages import Mode
from console.modules.pipeline import Setup
from console.modules.window_messages import DisplayShown
from console.painting.font import install_font
from console.painting.theme import Theme
from console.ui.controls.keypad import Keypad, Letters
from console.ui.controls.kit import Area, Face, Kit, Part
from console.ui.window import mode_strip
from console.ui.window.banner import Banner
from console.ui.window.column import Column
from console.ui.window.footer import Footer
from console.ui.window.header import Header
from console.ui.window.mode_strip import Edge, ModeStrip, colour_of
from console.ui.window.overlays import HaltScreen, Sheet
from console.ui.window.scrubber import Scrubber
from console.ui.window.stage import Stage

BAR, FOOTER, SIDE, SCRUBBER = 64, 88, 344, 56


class WindowLayout(QWidget):
    """The visible half of the main window. Its subclass `Window` connects these parts to the modules."""

    def __init__(self, setup: Setup, theme: str, submit: Callable[[str], object]) -> None:
        super().__init__()
        install_font()
        catalog, plant = setup.catalog, setup.catalog.plant
        self.setWindowTitle(f"{plant.name} – opconsole")
        self.setMinimumSize(640, 400)
        self.kit = kit = Kit(theme or plant.settings.console.theme, submit)
        self.shown: DisplayShown | None = None
        tabs = {name: name.replace("_", " ").replace("-", " ").capitalize() for name in catalog.tabs}
        untabbed = bool(set(catalog.menu) - tabs.keys())
        self.header = Header(self, kit, plant.name, tabs, untabbed, plant.simulated and not setup.connect)
        self.header.offer(training=bool(plant.folder.names("scenario")), examples=setup.examples)
        self.banner = Banner(self, kit, plant.parameters)
        self.strip, self.stage, self.scrubber = ModeStrip(self, kit), Stage(self, kit), Scrubber(self, kit)
        self.column = column = Column(self, kit, plant.settings.console.side_monitor == "screen")
        self.canvas, self.side, self.second, self.knob = self.stage.canvas, column.side, column.second, column.knob
        self.footer = Footer(self, kit, catalog.library)
        self.keypad, self.letters = Keypad(self, kit), Letters(self, kit)
        self.sheet, self.halt_screen = Sheet(self, kit), HaltScreen(self, kit)
        self.edges = [Edge(self, kit) for _ in range(3)]
        self.stage.page_changed.connect(self._show_title)
        self.footer.back.clicked.connect(lambda: self.stage.open(""))

    def surfaces(self) -> list[QWidget]:
        """Returns the top-level windows, from left to right."""
        return [self] if self.side.docked else [self, self.second]

    def arrange(self) -> None:
        # Below 1344×756 the unit shrinks less than the window, so that keys stay large enough for a finger.
        across, down = self.width() / 1920, self.height() / 1080
        unit = self.kit.unit = max(min(across, down), min(0.7, across * 1.32, down * 1.05))
        w, h, mode = self.width() / unit, self.height() / unit, self.strip.mode
        top = 2 * BAR + mode_strip.HEIGHT * bool(colour_of(mode)) + SCRUBBER * bool(mode.moment)
        body, edge = h - top - FOOTER, mode_strip.EDGE
        areas: dict[Part, Area] = {
            self.header: (0, 0, w, BAR),
            self.strip: (0, BAR, w, mode_strip.HEIGHT),
            self.scrubber: (0, BAR + mode_strip.HEIGHT, w, SCRUBBER),
            self.banner: (0, top - BAR, w, BAR),
            self.stage: (0, top, w - SIDE, body),
            self.keypad: (w - SIDE, top, SIDE, body),
            self.letters: (0, h - FOOTER - Letters.HEIGHT, w - SIDE, Letters.HEIGHT),
            self.footer: (0, h - FOOTER, w, FOOTER),
            self.halt_screen: (0, BAR, w, h - BAR),
            **dict(zip(self.edges, ((0, 0, edge, h), (w - edge, 0, edge, h), (0, h - edge, w, edge)), strict=True)),
        }
        for part, area in areas.items():
            part.setGeometry(self.kit.rect(area))
            part.arrange()
        self.column.arrange(areas[self.keypad])
        self.sheet.hide()

    def _show_mode(self, mode: Mode) -> None:
        changed = colour_of(mode) != colour_of(self.strip.mode)
        self.strip.show_mode(mode)
        self.scrubber.setVisible(bool(mode.moment))
        for edge in self.edges:
            edge.colour = colour_of(mode)
            edge.setVisible(bool(edge.colour))
        if changed:
            self.arrange()
            self.update()

    def _show_badge(self) -> None:
        self.column.show_mode(self.header.mode, colour_of(self.strip.mode))

    def _show_title(self) -> None:
        """Makes the header and the Back key agree with the page or display that is in front."""
        shown, page, header, back = self.shown, self.stage.open_page, self.header, self.footer.back
        if page:
            header.show_title(page.title, self.strip.mode, header.pages.get(page.header_key))
        elif shown:
            header.show_title(shown.page.title, self.strip.mode, header.tabs.get(shown.page.name))
        self._show_badge()
        back.line = "" if page else "BACK"
        back.restyle(Face.LIGHT if page or (shown and shown.can_go_back) else Face.FADED)

    def _show_theme(self, name: str) -> None:
        if name != self.kit.theme.name:
            self.kit.theme = self.side.kit.theme = Theme(name)
            self.header.show_theme()
            self.footer.arrange()
            self.stage.arrange()
            self.second.update()
            self.update()
