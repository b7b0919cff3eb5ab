"""The editor's window: its panes and toolbars, which show the workspace and edit it."""

import html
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
from console.language.faults import InputError
from console.language.tokens import quote
from console.plant.catalog import Catalog
from console.plant.display_files import Key
from console.ui.controls.kit import Kit
from console.ui.editor import saving
from console.ui.editor.canvas import TOOLS, EditorCanvas
from console.ui.editor.palettes import Palette, parameter_entries, symbol_entries
from console.ui.editor.placement import Placer
from console.ui.editor.previewer import Previewer
from console.ui.editor.property_panes import Properties, Pushbuttons
from console.ui.editor.text_pane import TextPane
from console.ui.editor.toolbar import Toolbar, style_sheet
from console.ui.editor.trial_console import TrialConsole
from console.ui.editor.workspace import Workspace

_WORDS = {*KEYWORDS, *SIGNATURES, "DEFINE", "WHEN", "OTHERWISE", "END", "LET", "UNTIL", "TIMEOUT", "TIMES", "JUMP"}


class Editor(QMainWindow):
    def __init__(
        self, catalog: Catalog, first: Key | None = None, learned: Sequence[Path] = (), *, sound: bool = True
    ) -> None:
        super().__init__()
        self.project, self._plant = Project(catalog, learned), catalog.plant
        self._words = {*_WORDS, *catalog.library.forms}
        self.kit, self.trial = Kit("day", lambda _: None), TrialConsole(self.project, sound=sound)
        if first is None and catalog.start in catalog.displays.sources:
            first = ("display", catalog.start)
        self.workspace = Workspace(self, self.project, first or self.project.create("display", "overview"))
        self._symbols_shown: object = None
        self._disk_timer = QTimer(self, interval=700)
        self._disk_timer.timeout.connect(self._follow_disk)
        self.keys: dict[str, QAction] = {}
        self.setStyleSheet(style_sheet(self.kit.theme, small=self.screen().availableSize().width() < 1300))
        self.statusBar()
        self.setMinimumSize(900, 600)
        self._build_panes()
        self._build_bars()
        self.workspace.file_opened.connect(self._reset_tool)
        self.workspace.compiled.connect(self._show_compiled)
        self.workspace.choice_changed.connect(self._show_chosen)
        self.workspace.line_chosen.connect(self.pane.go_to)
        self.workspace.status.connect(self.say)

    def _build_panes(self) -> None:
        self.canvas = canvas = EditorCanvas(self, self.kit)
        self.parameters, self.symbols = Palette("Find a parameter"), Palette("Find a symbol", with_icons=True)
        self.parameters.fill(parameter_entries(self._plant.parameters))
        command = partial(text_hints.completions, self.project, "command")
        self.properties, self.pushbuttons = Properties(command), Pushbuttons(command)
        self.pane = TextPane(self.kit.theme, self._colour_of, self._completions)
        self.problems, self.scroll_area = QListWidget(), _scrolling(canvas)
        self.placer = placer = Placer(self.workspace, canvas, self.scroll_area, self.parameters, self.pane)
        self.left, self.right = QTabWidget(), QTabWidget()
        for palette, label in ((self.parameters, "Parameters"), (self.symbols, "Symbols")):
            self.left.addTab(palette, label)
            palette.view.dragged.connect(partial(placer.drag_in, palette, False))
            palette.view.dropped.connect(partial(placer.drag_in, palette, True))
            palette.view.doubleClicked.connect(partial(placer.add_chosen, palette))
        for form, label in ((self.properties, "Properties"), (self.pushbuttons, "Pushbuttons")):
            self.right.addTab(_scrolling(form), label)
        self.pushbuttons.edited.connect(self.workspace.attempt)
        self.properties.edited.connect(self._apply_property)
        self.properties.typing.connect(lambda: self.keys["Save"].setEnabled(True))
        for tabs, least in ((self.left, 180), (self.right, 220)):
            tabs.setUsesScrollButtons(False)
            tabs.setMinimumWidth(least)
        text = _split(Qt.Orientation.Vertical, (self.pane, 4), (self.problems, 1))
        middle = _split(Qt.Orientation.Vertical, (self.scroll_area, 64), (text, 36))
        self.setCentralWidget(_split(Qt.Orientation.Horizontal, (self.left, 14), (middle, 68), (self.right, 18)))
        canvas.chose.connect(self.workspace.choose)
        canvas.changed.connect(self.workspace.change)
        canvas.drew.connect(self._draw)
        self.pane.typed.connect(self.workspace.take_typed)
        self.pane.moved.connect(self._follow_text)
        self.problems.itemClicked.connect(lambda item: self._go_to_finding(self.problems.row(item)))

    def _build_bars(self) -> None:
        top = Toolbar(self, self.keys, "top")
        top.text(self._plant.name)
        self.files = QComboBox(maxVisibleItems=24, minimumContentsLength=16)
        self.files.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.files.activated.connect(lambda index: self.workspace.open(self.project.keys[index]))
        top.addWidget(self.files)
        kinds = ("display", "procedure", "symbols")
        top.menu("New…", ((kind.capitalize(), partial(self._create, kind), "") for kind in kinds))
        top.widgetForAction(top.key("Save", self.save, "Ctrl+S")).setObjectName("chief")
        top.addSeparator()
        top.key("Undo", lambda: self.workspace.show_files(self.project.undo()), "Ctrl+Z")
        top.key("Redo", lambda: self.workspace.show_files(self.project.redo()), "Ctrl+Y Ctrl+Shift+Z")
        top.addSeparator()
        top.key("Simulate", lambda: self._open_trial(f"DISPLAY {quote(self.workspace.display_key[1])}"), "F5")
        top.key("Rehearse", lambda: self._open_trial(f"PICK REHEARSE {quote(self.workspace.key[1])}"), "F6")
        top.addSeparator()
        self.previewer = Previewer(top, self.canvas, self._plant, self.say)
        self._tools = bar = Toolbar(self, self.keys)
        bar.key("Symbols", partial(self._use_tool, "", False), "Esc", checkable=True)
        bar.key("Background", partial(self._use_tool, "", True), checkable=True)
        for tool in TOOLS:
            bar.key(tool, partial(self._use_tool, tool, True), checkable=True)
        bar.addSeparator()
        bar.key("Copy", self.placer.copy, "Ctrl+C")
        bar.key("Paste", self.placer.paste, "Ctrl+V")
        bar.key("Delete", self.placer.delete, "Del")
        ways = [(how, partial(alignment.aligned, how=how)) for how in alignment.ALIGNMENTS]
        for axis, direction in enumerate(("across", "down")):
            ways.append((f"Distribute {direction}", partial(alignment.distributed, axis=axis)))
        bar.menu("Arrange…", ((label, partial(self.placer.arrange, way), "") for label, way in ways))
        bar.key("All", lambda: self.workspace.choose(self.canvas.selectable_items), "Ctrl+A")
        bar.addSeparator()
        snap = bar.key("Snap", lambda: setattr(self.canvas, "snaps", snap.isChecked()), checkable=True)
        snap.setChecked(True)
        bar.key("Zoom", self._zoom, checkable=True)
        self.addAction("Cut", QKeySequence("Ctrl+X")).triggered.connect(self.placer.cut)

    def start(self) -> None:
        self.canvas.start()
        self._disk_timer.start()
        self.workspace.open(self.workspace.key)

    def stop(self) -> None:
        self._disk_timer.stop()
        self.workspace.compile_timer.stop()
        self.trial.close()
        self.canvas.stop()
        self.pane.stop()

    def _completions(self, line: str) -> tuple[int, list[str]]:
        return text_hints.completions(self.project, self.workspace.key[0], line)

    def _colour_of(self, word: str) -> str:
        if self._plant.parameters.get(word):
            return "READING"
        if word in self._words:
            return "ACCENT"
        return "MUTED" if word.endswith("=") else "PEN8" if word[0].isdigit() else ""

    def say(self, text: str) -> None:
        self.statusBar().showMessage(text, 15_000)

    def _apply_property(self, work: Callable[[], Texts]) -> None:
        """A value that would take the symbol off the canvas is refused, since its field would go with it."""
        before, faults = len(self.canvas.chosen), set(self.workspace.findings)
        if self.workspace.attempt(work) and len(self.canvas.chosen) < before:
            new_faults = (fault.message for fault in self.workspace.findings if fault not in faults)
            self.say(next(new_faults, "That cannot be drawn"))
            self.workspace.show_files(self.project.undo())

    def _reset_tool(self) -> None:
        self.canvas.tool, self.canvas.on_background = "", self.workspace.key[0] == "background"

    def _draw(self, line: str) -> None:
        """Adds what a tool has drawn. Only the pipe tool stays chosen, since a display seldom has just one pipe."""
        tool, self.canvas.tool = self.canvas.tool, "Pipe" if self.canvas.tool == "Pipe" else ""
        self.placer.add(lambda display: display.with_background_lines([line]))
        if tool == "Text" and (entry := self.properties.entries.get("Text")):
            self.right.setCurrentIndex(0)
            entry.setFocus()
            entry.line.selectAll()

    def _show_compiled(self) -> None:
        project, display = self.project, self.workspace.display
        self.problems.clear()
        self.problems.addItems([str(finding) for finding in self.workspace.findings[:200]])
        self.problems.setVisible(bool(self.workspace.findings))
        for widget in (self.scroll_area, self.right, self._tools):
            widget.setVisible(display is not None)
        self.left.setTabVisible(1, display is not None)
        self.files.clear()
        modified = {key for key, document in project.documents.items() if document.modified}
        self.files.addItems([f"{key[1]}.{key[0]}{' •' * (key in modified)}" for key in project.keys])
        self.files.setCurrentIndex(project.keys.index(self.workspace.key))
        name = project[self.workspace.key].name
        self.setWindowTitle(f"{name}{' •' * bool(modified)} – {project.root} – opconsole")
        if display:
            self.pushbuttons.show_display(display)
            artwork = display.catalog.displays.artwork
            if self._symbols_shown != (names := [(symbol.name, symbol.broken) for symbol in artwork.symbols.values()]):
                self._symbols_shown = names
                self.symbols.fill(symbol_entries(artwork, self.kit))
        self.previewer.show_display(display)
        self._show_chosen()

    def _show_chosen(self) -> None:
        display, canvas, project = self.workspace.display, self.canvas, self.project
        key, chosen = self.workspace.key, self.workspace.chosen
        self.pane.show_text(project[key].text)
        own = [finding for finding in self.workspace.findings if finding.file == project[key].name]
        self.pane.mark({item.line for item in chosen if item.key == key}, own)
        if display:
            canvas.show_display(display, chosen)
            self.properties.show_fields(_heading(display, chosen), fields_of(display, chosen))
        self.previewer.show_chosen(chosen)
        usable = {"Save": project.modified, "Undo": project.can_undo, "Redo": project.can_redo, "Simulate": display}
        usable |= {"Rehearse": key[0] == "procedure", "Copy": chosen, "Delete": chosen, "Arrange…": chosen[1:]}
        for label, enabled in usable.items():
            self.keys[label].setEnabled(bool(enabled))
        for label in ("Symbols", "Background", *TOOLS):
            self.keys[label].setChecked(label == (canvas.tool or ("Background" if canvas.on_background else "Symbols")))

    def _follow_text(self, line: int) -> None:
        """Qt reports the cursor's move before the key that moved it, so the text must be checked first."""
        if self.pane.text == self.project[self.workspace.key].text:
            self.workspace.choose_line(line)

    def _go_to_finding(self, row: int) -> None:
        finding = self.workspace.findings[row]
        files = {self.project.folder.name_of(path): key for key, path in self.project.folder.paths.items()}
        key = {**files, **{file.name: key for key, file in self.project.documents.items()}}.get(finding.file)
        if key in self.project.keys and key:
            if key != self.workspace.key:
                self.workspace.open(key)
            self.pane.go_to(finding.line)
            self.pane.setFocus()
            self._follow_text(finding.line)

    def _use_tool(self, tool: str, background: bool) -> None:
        self.canvas.tool, self.canvas.on_background = tool, background
        self.say("Click where the text is to stand" if tool == "Text" else "Drag to draw" if tool else "")
        self.workspace.work_on(background=background)

    def _zoom(self) -> None:
        self.canvas.setMinimumSize(self.scroll_area.viewport().size() * 2 * self.keys["Zoom"].isChecked())

    def _create(self, kind: str) -> None:
        wanted = display_lines.unused(f"new_{kind}", [name for other, name in self.project.keys if other == kind])
        question = f"The name of the new {kind} file"
        while (answer := QInputDialog.getText(self, "opconsole", question, text=wanted))[1]:
            try:
                self.workspace.open(self.project.create(kind, wanted := answer[0].strip()))
                return
            except InputError as error:
                question = f"That cannot be the name: {html.escape(str(error))}"

    def _open_trial(self, line: str) -> None:
        self.workspace.attempt(lambda: self.trial.open(line))

    def _follow_disk(self) -> None:
        if not QApplication.activeModalWidget() and not QApplication.mouseButtons() and self.project.follow_disk():
            self.workspace.refresh()
        if self.trial.window and self.trial.window.isHidden():
            self.trial.close()
        elif not any(finding.severity == "fault" for finding in self.workspace.findings):
            self.workspace.attempt(self.trial.follow)

    def _finish_typing(self) -> None:
        if entry := self.focusWidget():
            entry.clearFocus()
            entry.setFocus()

    def save(self) -> bool:
        self._finish_typing()
        texts = {document.name: document.text for document in self.project.modified}

        def save_all() -> None:
            saving.save_all(self, self.project)

        if self.workspace.attempt(save_all) and not self.project.modified:
            saved = [file.name for file in self.project.documents.values() if texts.get(file.name) == file.text]
            self.say(f"Saved {', '.join(saved)}" if saved else "Nothing was saved")
        self.workspace.refresh()
        return not self.project.modified

    def closeEvent(self, event: QCloseEvent) -> None:
        self._finish_typing()
        if unsaved := ", ".join(document.name for document in self.project.modified):
            answer = saving.ask(self, f"There are changes to {unsaved}.", "Save", "Discard")
            if answer != "Discard" and not (answer and self.save()):
                event.ignore()
                return
        self.stop()


def _heading(display: DisplayLayout, chosen: Sequence[Item]) -> str:
    if len(chosen) != 1:
        return f"{len(chosen)} things. Drag them, or use Arrange." if chosen else "The page"
    if (placement := chosen[0].placement) is None:
        return "Part of the background" if chosen[0].kind is Kind.BACKGROUND else "An included display"
    return (placement.parameter and placement.parameter.description) or placement.variable


def _scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setWidget(widget)
    return area


def _split(way: Qt.Orientation, *parts: tuple[QWidget, int]) -> QSplitter:
    """Each part is a widget and its share of the room."""
    splitter = QSplitter(way, childrenCollapsible=False)
    for widget, _ in parts:
        splitter.addWidget(widget)
    splitter.setSizes([100 * share for _, share in parts])
    return splitter
