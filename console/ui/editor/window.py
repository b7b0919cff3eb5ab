"""The editor's window. Every change goes into the text, and all that is shown is made from the text again."""

import html
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QInputDialog,
    QListWidget,
    QMainWindow,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QWidget,
)

from console.editing import alignment, display_lines, text_hints
from console.editing.display_layout import DisplayLayout, Item, Kind
from console.editing.project import Project, Texts
from console.editing.properties import fields_of
from console.graphics.displays import KEYWORDS
from console.graphics.statements import SIGNATURES
from console.language.faults import Fault, InputError
from console.language.tokens import quote
from console.painting.font import measurer
from console.plant.catalog import Catalog
from console.plant.display_files import Key
from console.ui.controls.kit import Kit
from console.ui.editor import saving
from console.ui.editor.canvas import TOOLS, EditorCanvas
from console.ui.editor.palettes import Palettes, parameter_entries, symbol_entries
from console.ui.editor.placement import Placer
from console.ui.editor.previewer import Previewer
from console.ui.editor.property_panes import Properties, Pushbuttons
from console.ui.editor.text_pane import TextPane
from console.ui.editor.toolbar import Bar, style_sheet
from console.ui.editor.trial_console import TrialConsole

_WORDS = {*KEYWORDS, *SIGNATURES, "DEFINE", "WHEN", "OTHERWISE", "END", "LET", "UNTIL", "TIMEOUT", "TIMES", "JUMP"}


class Editor(QMainWindow):
    def __init__(
        self, catalog: Catalog, first: Key | None = None, learned: Sequence[Path] = (), *, sound: bool = True
    ) -> None:
        super().__init__()
        self.project, self._plant, self._measure = Project(catalog, learned), catalog.plant, measurer()
        self._words = {*_WORDS, *catalog.library.forms}
        self.kit, self.trial = Kit("day", lambda _: None), TrialConsole(self.project, sound=sound)
        self.sheet: DisplayLayout | None = None
        self.findings: list[Fault] = []
        self.key = self._display = first or self._first(catalog)
        self._places: list[tuple[Key, int, int]] = []  # of what is chosen
        self._symbols_shown: object = None
        self._later = QTimer(self, singleShot=True, interval=25)  # so that a burst of changes is compiled once
        self._later.timeout.connect(self.refresh)
        self._watch = QTimer(self, interval=700)
        self._watch.timeout.connect(self._follow_disk)
        self.keys: dict[str, QAction] = {}
        self.setStyleSheet(style_sheet(self.kit.theme, small=self.screen().availableSize().width() < 1300))
        self.statusBar()
        self.setMinimumSize(900, 600)
        self._build_panes()
        self._build_bars()

    def _first(self, catalog: Catalog) -> Key:
        return (
            ("display", catalog.start)
            if catalog.start in catalog.displays.sources
            else self.project.create("display", "overview")
        )

    def _build_panes(self) -> None:
        self.board = board = EditorCanvas(self, self.kit)
        self.parameters, self.symbols = Palettes("Find a parameter"), Palettes("Find a symbol", pictured=True)
        self.placer = placer = Placer(self)
        self.parameters.fill(parameter_entries(self._plant.parameters))
        command = partial(text_hints.completions, self.project, "command")
        self.properties, self.pushbuttons = Properties(command), Pushbuttons(command)
        self.pane = TextPane(
            self.kit.theme, self._colour_of, lambda line: text_hints.completions(self.project, self.key[0], line)
        )
        self.problems = QListWidget()
        self.left, self.right = QTabWidget(), QTabWidget()
        for stock, label in ((self.parameters, "Parameters"), (self.symbols, "Symbols")):
            self.left.addTab(stock, label)
            stock.view.dragged.connect(partial(placer.drag_in, stock, False))
            stock.view.dropped.connect(partial(placer.drag_in, stock, True))
            stock.view.doubleClicked.connect(partial(placer.add_chosen, stock))
        for form, label in ((self.properties, "Properties"), (self.pushbuttons, "Pushbuttons")):
            self.right.addTab(_scrolling(form), label)
        self.pushbuttons.asked.connect(self.attempt)
        self.properties.asked.connect(self._amend)
        self.properties.typing.connect(lambda: self.keys["Save"].setEnabled(True))
        for tabs, least in ((self.left, 180), (self.right, 220)):
            tabs.setUsesScrollButtons(False)
            tabs.setMinimumWidth(least)
        self.easel = _scrolling(board)
        self._middle = _split(
            Qt.Orientation.Vertical,
            (self.easel, 64),
            (_split(Qt.Orientation.Vertical, (self.pane, 4), (self.problems, 1)), 36),
        )
        self.setCentralWidget(_split(Qt.Orientation.Horizontal, (self.left, 14), (self._middle, 68), (self.right, 18)))
        board.chose.connect(self.choose)
        board.changed.connect(self.change)
        board.drew.connect(placer.draw)
        self.pane.typed.connect(self._take_typed)
        self.pane.moved.connect(self._follow_text)
        self.problems.itemClicked.connect(lambda item: self._go_to(self.findings[self.problems.row(item)]))

    def _build_bars(self) -> None:
        top = Bar(self, self.keys, "top")
        top.text(self._plant.name)
        self.files = QComboBox(maxVisibleItems=24, minimumContentsLength=16)
        self.files.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.files.activated.connect(lambda index: self.open(self.project.keys[index]))
        top.addWidget(self.files)
        top.menu(
            "New…",
            ((kind.capitalize(), partial(self._create, kind), "") for kind in ("display", "procedure", "symbols")),
        )
        top.widgetForAction(top.key("Save", self.save, "Ctrl+S")).setObjectName("chief")
        top.addSeparator()
        top.key("Undo", lambda: self._step(self.project.undo()), "Ctrl+Z")
        top.key("Redo", lambda: self._step(self.project.redo()), "Ctrl+Y Ctrl+Shift+Z")
        top.addSeparator()
        top.key("Simulate", lambda: self._try(f"DISPLAY {quote(self._display[1])}"), "F5")
        top.key("Rehearse", lambda: self._try(f"PICK REHEARSE {quote(self.key[1])}"), "F6")
        top.addSeparator()
        self.previewer = Previewer(top, self.board, self._plant, self.say)
        self._tools = bar = Bar(self, self.keys)
        bar.key("Symbols", partial(self._use, "", False), "Esc", latches=True)
        bar.key("Background", partial(self._use, "", True), latches=True)
        for tool in TOOLS:
            bar.key(tool, partial(self._use, tool, True), latches=True)
        bar.addSeparator()
        bar.key("Copy", self.placer.copy, "Ctrl+C")
        bar.key("Paste", self.placer.paste, "Ctrl+V")
        bar.key("Delete", self.placer.delete, "Del")
        ways = [(how, partial(alignment.aligned, how=how)) for how in alignment.ALIGNMENTS]
        ways += [
            (f"Distribute {way}", partial(alignment.distributed, axis=n)) for n, way in enumerate(("across", "down"))
        ]
        bar.menu("Arrange…", ((label, partial(self.placer.arrange, way), "") for label, way in ways))
        bar.key("All", lambda: self.choose(self.board.reachable), "Ctrl+A")
        bar.addSeparator()
        bar.key("Snap", lambda: setattr(self.board, "snaps", self.keys["Snap"].isChecked()), latches=True).setChecked(
            True
        )
        bar.key("Zoom", self._zoom, latches=True)
        self.addAction("Cut", QKeySequence("Ctrl+X")).triggered.connect(self.placer.cut)

    def start(self) -> None:
        self.board.start()
        self._watch.start()
        self.open(self.key)

    def stop(self) -> None:
        self._watch.stop()
        self._later.stop()
        self.trial.close()
        self.board.stop()
        self.pane.stop()

    def _colour_of(self, word: str) -> str:
        if self._plant.parameters.get(word):
            return "READING"
        return (
            "ACCENT" if word in self._words else "MUTED" if word.endswith("=") else "PEN8" if word[0].isdigit() else ""
        )

    def say(self, text: str) -> None:
        self.statusBar().showMessage(text, 15_000)

    def attempt(self, work: Callable[[], Texts | None]) -> bool:
        try:
            if texts := work():
                self.change(texts)
                self.refresh()
        except InputError as error:
            self.say(str(error))
            self.refresh()
            return False
        return True

    def _amend(self, work: Callable[[], Texts]) -> None:
        """A value that would take the symbol off the canvas is refused, since its field would go with it."""
        before, faults = len(self.board.chosen), set(self.findings)
        if self.attempt(work) and len(self.board.chosen) < before:
            self.say(next((each.message for each in self.findings if each not in faults), "That cannot be drawn"))
            self._step(self.project.undo())

    def change(self, texts: Texts, gesture: object = None) -> None:
        self.project.change(texts, gesture)
        self.refresh() if gesture is None else self._later.start() if not self._later.isActive() else None

    def open(self, key: Key) -> None:
        """A background or a library of symbols is shown with a display that uses it."""
        try:
            self.project[key]
        except InputError as error:
            self.say(str(error))
            key = (
                self.key
                if self.key in self.project.documents
                else self.project.create("display", display_lines.unused("new", [k[1] for k in self.project.keys]))
            )
        sources = self.project.compiled()[0].displays.sources
        users = [
            name
            for name, source in sources.items()
            for _, t in source.lines
            if [w.text.casefold() for w in t] == list(key)
        ]
        if key[0] == "display" or (users and self._display[1] not in users):
            self._display = key if key[0] == "display" else ("display", users[0])
        self.key, self._places = key, []
        self.board.tool, self.board.on_scenery = "", key[0] == "background"
        self.refresh()
        self.pane.go_to(1)

    def refresh(self) -> None:
        self._later.stop()
        project, drawn = self.project, self.key[0] != "procedure" and self._display[0] == "display"
        try:
            self.sheet = sheet = DisplayLayout(project, self._display[1]) if drawn else None
        except InputError as error:
            self.sheet = sheet = None
            self.say(str(error))
        self.findings = text_hints.findings(project, self.key, sheet, self._measure)
        self.problems.clear()
        self.problems.addItems([str(finding) for finding in self.findings[:200]])
        self.problems.setVisible(bool(self.findings))
        for widget in (self.easel, self.right, self._tools):
            widget.setVisible(sheet is not None)
        self.left.setTabVisible(1, sheet is not None)
        self.files.clear()
        self.files.addItems(
            [
                f"{name}.{kind}" + " •" * ((kind, name) in project.documents and project[kind, name].modified)
                for kind, name in project.keys
            ]
        )
        self.files.setCurrentIndex(project.keys.index(self.key))
        self.setWindowTitle(f"{project[self.key].name}{' •' * bool(project.modified)} – {project.root} – opconsole")
        if sheet:
            self.pushbuttons.show_sheet(sheet)
            artwork = sheet.catalog.displays.artwork
            if self._symbols_shown != (names := [(each.name, each.broken) for each in artwork.symbols.values()]):
                self._symbols_shown = names
                self.symbols.fill(symbol_entries(artwork, self.kit))
        self.previewer.show_sheet(sheet)
        self._show_chosen()

    def _show_chosen(self) -> None:
        sheet, board, project = self.sheet, self.board, self.project
        chosen = [item for item in sheet.items if item.place in self._places] if sheet else []
        self.pane.show_text(project[self.key].text)
        own = [finding for finding in self.findings if finding.file == project[self.key].name]
        self.pane.mark({item.line for item in chosen if item.key == self.key}, own)
        if sheet:
            board.show_sheet(sheet, chosen)
            self.properties.show_fields(_heading(sheet, chosen), fields_of(sheet, chosen))
        self.previewer.show_chosen(chosen)
        usable = {"Save": project.modified, "Undo": project.can_undo, "Redo": project.can_redo, "Simulate": sheet}
        usable |= {"Rehearse": self.key[0] == "procedure", "Copy": chosen, "Delete": chosen, "Arrange…": chosen[1:]}
        for label, so in usable.items():
            self.keys[label].setEnabled(bool(so))
        for label in ("Symbols", "Background", *TOOLS):
            self.keys[label].setChecked(label == (board.tool or ("Background" if board.on_scenery else "Symbols")))

    def choose(self, items: Sequence[Item]) -> None:
        self._places = [item.place for item in items]
        if items and items[0].key != self.key:
            self.key = items[0].key
            self.refresh()
        else:
            self._show_chosen()
        if items:
            self.pane.go_to(items[-1].line)

    def _take_typed(self, text: str, line: int) -> None:
        self.project.change({self.key: text}, (self.key, line, time.monotonic() // 5))
        self._places = [(self.key, line, 0)]
        self._later.start(120)

    def _follow_text(self, line: int) -> None:
        """Qt tells of the cursor's move before it tells of the key that moved it."""
        if self.sheet and not self._later.isActive() and self.pane.text == self.project[self.key].text:
            self._places = [item.place for item in self.sheet.items if (item.key, item.line) == (self.key, line)]
            self._show_chosen()

    def _go_to(self, finding: Fault) -> None:
        files = {self.project.folder.name_of(path): key for key, path in self.project.folder.paths.items()}
        key = {**files, **{each.name: key for key, each in self.project.documents.items()}}.get(finding.file)
        if key in self.project.keys and key:
            self.open(key) if key != self.key else None
            self.pane.go_to(finding.line)
            self.pane.setFocus()
            self._follow_text(finding.line)

    def _step(self, keys: list[Key]) -> None:
        self.refresh()
        if keys and self.key not in keys and not (self.sheet and self.sheet.texts.keys() & keys):
            self.open(keys[0])

    def _use(self, tool: str, scenery: bool) -> None:
        self.board.tool, self.board.on_scenery, self._places = tool, scenery, []
        self.key = (self.sheet and scenery and self.sheet.background) or self._display
        self.say("Click where the text is to stand" if tool == "Text" else "Drag to draw" * bool(tool))
        self.refresh()

    def _zoom(self) -> None:
        self.board.setMinimumSize(self.easel.viewport().size() * 2 * self.keys["Zoom"].isChecked())

    def _create(self, kind: str) -> None:
        wanted = display_lines.unused(f"new_{kind}", [name for each, name in self.project.keys if each == kind])
        question = f"The name of the new {kind} file"
        while (answer := QInputDialog.getText(self, "opconsole", question, text=wanted))[1]:
            try:
                self.open(self.project.create(kind, wanted := answer[0].strip()))
                return
            except InputError as error:
                question = f"That cannot be the name: {html.escape(str(error))}"

    def _try(self, line: str) -> None:
        self.attempt(lambda: self.trial.open(line))

    def _follow_disk(self) -> None:
        if not QApplication.activeModalWidget() and not QApplication.mouseButtons() and self.project.follow_disk():
            self.refresh()
        if self.trial.window and self.trial.window.isHidden():
            self.trial.close()
        elif not any(finding.severity == "fault" for finding in self.findings):
            self.attempt(self.trial.follow)

    def _finish_typing(self) -> None:
        if entry := self.focusWidget():
            entry.clearFocus()
            entry.setFocus()

    def save(self) -> bool:
        self._finish_typing()
        texts = {document.name: document.text for document in self.project.modified}
        if self.attempt(lambda: None if saving.save_all(self, self.project) else {}) and not self.project.modified:
            saved = [each.name for each in self.project.documents.values() if texts.get(each.name) == each.text]
            self.say(f"Saved {', '.join(saved)}" if saved else "Nothing was saved")
        self.refresh()
        return not self.project.modified

    def closeEvent(self, event: QCloseEvent) -> None:
        self._finish_typing()
        if unsaved := ", ".join(document.name for document in self.project.modified):
            answer = saving.ask(self, f"There are changes to {unsaved}.", "Save", "Discard")
            if answer != "Discard" and not (answer and self.save()):
                event.ignore()
                return
        self.stop()


def _heading(sheet: DisplayLayout, chosen: Sequence[Item]) -> str:
    if len(chosen) != 1:
        return f"{len(chosen)} things. Drag them, or use Arrange." if chosen else "The page"
    if (placement := chosen[0].placement) is None:
        return "Part of the background" if chosen[0].kind is Kind.SCENERY else "An included display"
    return (placement.parameter and placement.parameter.description) or placement.variable


def _scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setWidget(widget)
    return area


def _split(way: Qt.Orientation, *parts: tuple[QWidget, int]) -> QSplitter:
    """Each with its share."""
    splitter = QSplitter(way, childrenCollapsible=False)
    for widget, _ in parts:
        splitter.addWidget(widget)
    splitter.setSizes([100 * share for _, share in parts])
    return splitter
