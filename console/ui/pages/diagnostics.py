"""The diagnostics page: the state of each link, and where the values of the present display come from."""

import time
from collections.abc import Mapping, Sequence
from typing import TypeVar

from PySide6.QtWidgets import QWidget

from console.graphics.scene import parameters_of
from console.language.parameters import Parameter
from console.language.quantities import format_span
from console.language.readings import NO_READING, Reading
from console.modules.messages import FetchDiagnosis
from console.modules.window_messages import Diagnosis
from console.protocol.messages import LinkState
from console.ui.controls.kit import Brush, Face, Key, Kit
from console.ui.controls.table import TAG, draw_table
from console.ui.pages.base import PageContext, WindowPage

T = TypeVar("T")
ROW = 36
MOST_LINKS = 6  # on one page
_LINKS = {
    "Link": 10,
    "Where": 24,
    "State": 8,
    "Latency": -8,
    "Changes": -9,
    "Writes": -7,
    "Errors": -7,
    "Last error": 33,
}
_VALUES = {"Parameter": 17, "Link": 8, "Address": 23, "Value": -13, "Quality": 8, "Changed": -10, "Cause": 27}


class DiagnosticsPage(WindowPage):
    name = "DIAGNOSTICS"
    title = "Diagnostics"
    messages = (Diagnosis,)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.diagnosis, self.display, self._awaits_diagnosis = Diagnosis(), "", False
        self.urls = {name: link.url for name, link in context.plant.settings.links.items()}
        self.parameters: list[Parameter] = []
        self._readings: Mapping[str, Reading] = {}
        self._pages = {"links": 0, "values": 0}
        self.maintenance = Key(self, kit, "Maintenance", "PAGE MAINTENANCE", Face.LIGHT, 16)
        self.more_links, self.more = (Key(self, kit, "More…", face=Face.LIGHT, size=16) for _ in range(2))
        self.more_links.clicked.connect(self._next_links)
        self.more.clicked.connect(self._next_values)

    def receive(self, message: Diagnosis) -> None:
        self.diagnosis, self._awaits_diagnosis = message, False
        self.arrange()

    def refresh(self) -> None:
        """Lists the display's parameters, with the stale and bad ones first, and asks the process for the causes."""
        display, session = self.context.canvas.page, self.context.session
        if display.title != self.display:
            self.display, self._pages["values"] = display.title, 0
        self._readings = readings = session.pipeline.table.readings()
        names = {name for placement in display.placements for name in parameters_of(placement)}
        parameters = (self.context.plant.parameters[name] for name in names)
        self.parameters = sorted(parameters, key=lambda p: (not readings.get(p.name, NO_READING).quality, p.name))
        self.arrange()
        if not self._awaits_diagnosis:
            self._awaits_diagnosis = True
            session.post(session.pipeline.distribute, FetchDiagnosis(tuple(p.name for p in self.listed)))

    def _next_links(self) -> None:
        self._pages["links"] += 1
        self.update()

    def _next_values(self) -> None:
        self._pages["values"] += 1
        self.update()

    @property
    def _split(self) -> float:
        return 134 + ROW * min(max(len(self.diagnosis.links), 1), MOST_LINKS)

    @property
    def _page_size(self) -> int:
        return max(int((self.extent[1] - self._split - 138) // ROW), 1)

    def arrange(self) -> None:
        w = self.extent[0]
        self.place(self.maintenance, w - 180, 26, 150, 48)
        self.place(self.more_links, w - 296, 26, 110, 48)
        self.place(self.more, w - 140, self._split + 24, 110, 48)
        self.more_links.setVisible(len(self.diagnosis.links) > MOST_LINKS)
        self.more.setVisible(len(self.parameters) > self._page_size)
        self.update()

    @property
    def link_rows(self) -> list[list[str]]:
        links = sorted(self.diagnosis.links, key=lambda link: (link.state is LinkState.UP, link.name))
        return [
            [
                *(link.name, self.urls.get(link.name, ""), link.state.value),
                f"{link.latency * 1000:.1f} ms" if link.latency and link.state is LinkState.UP else "–",
                *(str(link.changes), str(link.writes), str(link.errors), link.last_error),
            ]
            for link in _page(links, self._pages["links"], MOST_LINKS)
        ]

    @property
    def listed(self) -> list[Parameter]:
        return _page(self.parameters, self._pages["values"], self._page_size)

    @property
    def value_rows(self) -> list[list[str]]:
        rows = []
        for parameter in self.listed:
            value, quality, when = self._readings.get(parameter.name, NO_READING)
            address = parameter.address or parameter.pattern
            cause = self.diagnosis.causes.get(parameter.name, "") if quality else ""
            age = f"{format_span(time.time() - when)} ago" if when else "never"
            rows.append([parameter.name, parameter.link, address, parameter.show(value), quality.name, age, cause])
        return rows

    def draw(self, brush: Brush) -> None:
        split, trouble = self._split, self.diagnosis.trouble
        brush.fill("PAGE")
        empty = f"Not current: {trouble}" if trouble else "This plant has no link to equipment."
        self._table(brush, (18, split - 18), "Links", _LINKS, self.link_rows, empty)
        title = f"Parameters of {self.display or 'this display'}  ({len(self.parameters)})"
        self._table(brush, (split + 16, brush.h - split - 34), title, _VALUES, self.value_rows, "It shows none.")

    def _table(
        self,
        brush: Brush,
        span: tuple[float, float],
        title: str,
        columns: Mapping[str, int],
        rows: list[list[str]],
        empty: str,
    ) -> None:
        (top, height), w = span, brush.w
        brush.box((20, top, w - 40, height), "PANEL", "EDGE", radius=9)
        brush.text((40, top + 10, w - 360, 44), title, 18, "INK", bold=True)
        if not rows:
            brush.text((40, top + 70, w - 80, ROW), empty, 18, "MUTED")
        else:
            draw_table(brush, top + 62, ROW, columns, rows, _style)


def _style(heading: str, cells: Sequence[str]) -> tuple[str, bool]:
    if heading in ("State", "Quality"):
        return "MUTED" if cells[2 if heading == "State" else 4] in ("UP", "GOOD") else TAG, False
    if heading == "Value":
        return "READING" if cells[4] == "GOOD" else "MUTED", True
    return "INK", heading == ("Link" if len(cells) == len(_LINKS) else "Parameter")


def _page(items: list[T], turns: int, size: int) -> list[T]:
    start = turns % max(-(-len(items) // size), 1) * size
    return items[start : start + size]
