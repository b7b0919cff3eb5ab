"""What the editor is working on: the open file, the display made from it, and the chosen items. It has no widgets."""

import time
from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject, QTimer, Signal

from console.editing import display_lines, text_hints
from console.editing.display_layout import DisplayLayout, Item
from console.editing.project import Project, Texts
from console.language.faults import Fault, InputError
from console.painting.font import measurer
from console.plant.display_files import Key


class Workspace(QObject):
    """Every edit changes the text of a file. The display is then compiled again from that text."""

    file_opened = Signal()
    compiled = Signal()
    choice_changed = Signal()
    line_chosen = Signal(int)  # the text pane should go to this line
    status = Signal(str)  # a message for the status bar

    def __init__(self, parent: QObject, project: Project, first: Key) -> None:
        super().__init__(parent)
        self.project, self._measure = project, measurer()
        self.key = self.display_key = first  # the file in the text pane, and the display on the canvas
        self.display: DisplayLayout | None = None
        self.findings: list[Fault] = []
        self._chosen_places: list[tuple[Key, int, int]] = []
        self.compile_timer = QTimer(self, singleShot=True, interval=25)  # so that a burst of changes is compiled once
        self.compile_timer.timeout.connect(self.refresh)

    @property
    def chosen(self) -> list[Item]:
        return [item for item in self.display.items if item.place in self._chosen_places] if self.display else []

    def open(self, key: Key) -> None:
        """Opens a file. A background or a library of symbols is shown with a display that uses it."""
        project = self.project
        try:
            project[key]  # reads the file
        except InputError as error:
            self.status.emit(str(error))
            key = self.key
            if key not in project.documents:
                key = project.create("display", display_lines.unused("new", [name for _, name in project.keys]))
        users = [
            name
            for name, source in project.compiled()[0].displays.sources.items()
            if any([token.text.casefold() for token in tokens] == list(key) for _, tokens in source.lines)
        ]
        if key[0] == "display" or (users and self.display_key[1] not in users):
            self.display_key = key if key[0] == "display" else ("display", users[0])
        self.key, self._chosen_places = key, []
        self.file_opened.emit()
        self.refresh()
        self.line_chosen.emit(1)

    def work_on(self, *, background: bool) -> None:
        """Turns to the display's background, or back to the display's own file."""
        self.key = (self.display and background and self.display.background) or self.display_key
        self._chosen_places = []
        self.refresh()

    def refresh(self) -> None:
        self.compile_timer.stop()
        drawn = self.key[0] != "procedure" and self.display_key[0] == "display"
        try:
            self.display = DisplayLayout(self.project, self.display_key[1]) if drawn else None
        except InputError as error:
            self.display = None
            self.status.emit(str(error))
        self.findings = text_hints.findings(self.project, self.key, self.display, self._measure)
        self.compiled.emit()

    def attempt(self, work: Callable[[], Texts | None]) -> bool:
        """Applies the texts that `work` returns. If it raises InputError, shows the error and returns false."""
        try:
            if texts := work():
                self.change(texts)
        except InputError as error:
            self.status.emit(str(error))
            self.refresh()
            return False
        return True

    def change(self, texts: Texts, gesture: object = None) -> None:
        self.project.change(texts, gesture)
        if gesture is None:
            self.refresh()
        elif not self.compile_timer.isActive():
            self.compile_timer.start()

    def take_typed(self, text: str, line: int) -> None:
        self.project.change({self.key: text}, (self.key, line, time.monotonic() // 5))
        self._chosen_places = [(self.key, line, 0)]
        self.compile_timer.start(120)

    def choose(self, items: Sequence[Item]) -> None:
        self._chosen_places = [item.place for item in items]
        if items and items[0].key != self.key:
            self.key = items[0].key
            self.refresh()
        else:
            self.choice_changed.emit()
        if items:
            self.line_chosen.emit(items[-1].line)

    def choose_line(self, line: int) -> None:
        if self.display and not self.compile_timer.isActive():
            items = self.display.items
            self._chosen_places = [item.place for item in items if (item.key, item.line) == (self.key, line)]
            self.choice_changed.emit()

    def show_files(self, keys: list[Key]) -> None:
        """After an undo or a redo, opens one of the files that it changed, unless one is in view already."""
        self.refresh()
        if keys and self.key not in keys and not (self.display and self.display.texts.keys() & keys):
            self.open(keys[0])
