"""Adds items to the display, and copies, pastes, deletes and arranges them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, QPointF
from PySide6.QtWidgets import QApplication, QScrollArea

from console.editing import display_lines, symbol_choice
from console.editing.display_layout import DisplayLayout, Item, Kind
from console.editing.project import Texts
from console.graphics.shapes import Box
from console.graphics.symbols import Symbol
from console.language.parameters import Parameter
from console.language.tokens import token_for
from console.ui.editor.canvas import EditorCanvas
from console.ui.editor.palettes import Palette
from console.ui.editor.text_pane import TextPane
from console.ui.editor.workspace import Workspace

PASTE_SHIFT, MOST_PASTED = 20.0, 200_000
_VALUE_NAMES = frozenset({"value", "text", "fraction", "alarm", "trace"})


class Placer:
    def __init__(
        self, workspace: Workspace, canvas: EditorCanvas, scroll_area: QScrollArea, parameters: Palette, pane: TextPane
    ) -> None:
        self._workspace, self._canvas, self._scroll_area = workspace, canvas, scroll_area
        self._parameters, self._pane, self._pastes = parameters, pane, 0

    def add(self, work: Callable[[DisplayLayout], Texts]) -> None:
        """Applies an edit that adds lines at the end of a file, and then chooses the new items."""
        workspace, before = self._workspace, self._workspace.display
        if before and workspace.attempt(partial(work, before)) and workspace.display:
            grown = before.texts.keys() == workspace.display.texts.keys()  # or it has just been given a background
            last = {key: text.rstrip("\n").count("\n") + bool(text) for key, text in before.texts.items()}
            added = [i for i in workspace.display.items if i.line > last.get(i.key, 0) and (grown or i.key not in last)]
            self._canvas.on_background = added[0].kind is Kind.BACKGROUND if added else self._canvas.on_background
            workspace.choose(added)

    def _symbol_and_parameter(
        self, display: DisplayLayout, palette: Palette, name: str
    ) -> tuple[Symbol, Parameter | None]:
        """Returns the symbol and its parameter. A dragged symbol that shows a value takes the marked parameter."""
        artwork, parameters = display.catalog.displays.artwork, display.catalog.plant.parameters
        if palette is self._parameters:
            return artwork.symbols[symbol_choice.symbol_for(parameters[name]).casefold()], parameters[name]
        symbol = artwork.symbols[name.casefold()]
        shows = symbol.name == "NUDGE" or (
            artwork.reads(symbol) & _VALUE_NAMES and symbol.name not in ("BUTTON", "LABEL", "TIME")
        )
        return symbol, parameters.get(self._parameters.current) if shows else None

    def _empty_at(self, x: float, y: float) -> Item | None:
        """Returns the symbol at that point, if it could show a parameter and has none yet."""
        item = self._canvas.item_at((x, y))
        placement = item.placement if item else None
        return item if placement and not placement.parameter and placement.reads & _VALUE_NAMES else None

    def drag_in(self, palette: Palette, drops: bool, name: str, where: QPoint) -> None:
        workspace, canvas, display, view = (
            self._workspace,
            self._canvas,
            self._workspace.display,
            self._scroll_area.viewport(),
        )
        canvas.ghost = None
        if display and view.rect().contains(view.mapFromGlobal(where)):
            canvas.tool, canvas.on_background = "", False
            symbol, parameter = self._symbol_and_parameter(display, palette, name)
            (x, y), (w, h) = canvas.on_display(QPointF(canvas.mapFromGlobal(where))), symbol_choice.size_of(symbol)
            right, bottom = display.page.size[0] - w - 5, display.page.size[1] - h - 5
            corner = canvas.snapped((max(min(x - w / 2, right), 0), max(min(y - h / 2, bottom), 0)))
            empty = self._empty_at(x, y) if palette is self._parameters else None
            if not drops:
                canvas.ghost = empty.box if empty else Box(corner[0], corner[1], w, h)
            elif empty:
                line = display_lines.with_field(display.line_of(empty), display_lines.PARAMETER, str(token_for(name)))
                workspace.change(display.edited([empty], lambda *_: line))
                workspace.choose([empty])
            else:
                self.add(lambda display: display.with_symbol(symbol, parameter, *corner))
        canvas.update()

    def add_chosen(self, palette: Palette, _: object) -> None:
        workspace = self._workspace
        if workspace.display is None:
            self._pane.insertPlainText(f"{token_for(palette.current)} ")
        else:
            step = 20 * (len(workspace.display.items) % 10 - 5)
            self.drag_in(
                palette,
                True,
                palette.current,
                self._scroll_area.mapToGlobal(self._scroll_area.rect().center() + QPoint(step, step)),
            )

    def copy(self) -> None:
        if self._workspace.display and self._canvas.chosen:
            QApplication.clipboard().setText(self._workspace.display.copied(self._canvas.chosen))
            self._pastes = 0

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        self._pastes += 1
        text = QApplication.clipboard().text()
        if len(text) > MOST_PASTED:
            self._workspace.status.emit(f"The clipboard holds more than the limit of {MOST_PASTED} characters")
        else:
            self.add(lambda display: display.pasted(text, PASTE_SHIFT * self._pastes))

    def delete(self) -> None:
        if (display := self._workspace.display) and (items := self._canvas.chosen):
            self._workspace.choose([])
            self._workspace.attempt(lambda: display.without(items))

    def arrange(self, way: Callable[[list[Box]], list[Box]]) -> None:
        if (display := self._workspace.display) and (items := self._canvas.chosen):
            boxes = [item.box for item in items]
            self._workspace.attempt(lambda: display.reshaped(dict(zip(items, way(boxes), strict=True))))
