"""A card that lists things to choose from, a page of them at a time."""

from collections.abc import Mapping

from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QWidget

from console.ui.controls.kit import Brush, Face, Key, Kit, Part

PITCH = 66


class _Entry(Key):
    detail = ""

    def paintEvent(self, event: QPaintEvent) -> None:
        chosen = self.face is Face.ACCENT
        with Brush(self, self.kit) as brush:
            fill = "BAND" if chosen or self.isDown() else "WELL"
            brush.box((0, 0, brush.w, brush.h), fill, "ACCENT" if chosen else "EDGE")
            brush.text((14, 6, brush.w - 28, 26), self.label, 18, "INK", bold=True)
            brush.text((14, 33, brush.w - 28, 20), self.detail, 14, "INK" if chosen else "MUTED", shrink=False)


class ChoiceList(Part):
    def __init__(self, parent: QWidget, kit: Kit, title: str, foot: float = 12) -> None:
        """`foot` is the room that stays free under the list."""
        super().__init__(parent, kit)
        self._title, self._foot, self._first, self._chosen = title, foot, 0, ""
        self._listed: Mapping[str, tuple[str, str, str]] = {}
        self.entries: list[_Entry] = []
        self.more = Key(self, kit, "More…", face=Face.LIGHT, size=15)
        self.more.clicked.connect(self._turn_page)

    @property
    def _page_size(self) -> int:
        return max(int((self.extent[1] - 60 - self._foot) // PITCH), 1)

    def show_entries(self, listed: Mapping[str, tuple[str, str, str]], chosen: str) -> None:
        """`listed` maps each name to its label, its detail and the line that a touch sends."""
        if (chosen != self._chosen or self._first >= len(listed)) and chosen in listed:
            self._first = list(listed).index(chosen)
        self._listed, self._chosen = listed, chosen
        self.arrange()

    def _turn_page(self) -> None:
        first = self._first // self._page_size * self._page_size + self._page_size
        self._first = first if first < len(self._listed) else 0
        self.arrange()

    def arrange(self) -> None:
        w, first = self.extent[0], self._first // self._page_size * self._page_size
        shown = list(self._listed)[first : first + self._page_size]
        self.entries += [_Entry(self, self.kit, "") for _ in range(len(shown) - len(self.entries))]
        for index, entry in enumerate(self.entries):
            if index < len(shown):
                label, entry.detail, entry.line = self._listed[shown[index]]
                entry.restyle(Face.ACCENT if shown[index] == self._chosen else Face.LIGHT, label)
                self.place(entry, 12, 60 + index * PITCH, w - 24, PITCH - 6)
            entry.setVisible(index < len(shown))
        self.place(self.more, w - 108, 6, 96, 48)
        self.more.setVisible(len(self._listed) > self._page_size)

    def draw(self, brush: Brush) -> None:
        brush.box((0, 0, brush.w, brush.h), "PANEL", "EDGE", radius=9)
        brush.text((20, 6, 160, 44), self._title, 18, "INK", bold=True)
