"""Puts things on the sheet and takes them off: dragging in, drawing, pasting, deleting and arranging."""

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
from console.ui.editor.palettes import Palettes
from console.ui.editor.text_pane import TextPane
from console.ui.editor.workspace import Workspace

PASTE_SHIFT, MOST_PASTED = 20.0, 200_000
_SHOWING = frozenset({"value", "text", "fraction", "alarm", "trace"})


class Placer:
    def __init__(
        self, workspace: Workspace, board: EditorCanvas, easel: QScrollArea, parameters: Palettes, pane: TextPane
    ) -> None:
        self._workspace, self._board, self._easel = workspace, board, easel
        self._parameters, self._pane, self._pastes = parameters, pane, 0

    def add(self, work: Callable[[DisplayLayout], Texts]) -> None:
        """What is added stands at the end of its file, and is then chosen."""
        workspace, before = self._workspace, self._workspace.sheet
        if before and workspace.attempt(partial(work, before)) and workspace.sheet:
            grown = before.texts.keys() == workspace.sheet.texts.keys()  # or it has just been given a background
            last = {key: text.rstrip("\n").count("\n") + bool(text) for key, text in before.texts.items()}
            added = [i for i in workspace.sheet.items if i.line > last.get(i.key, 0) and (grown or i.key not in last)]
            self._board.on_scenery = added[0].kind is Kind.SCENERY if added else self._board.on_scenery
            workspace.choose(added)

    def _fitting(self, sheet: DisplayLayout, stock: Palettes, name: str) -> tuple[Symbol, Parameter | None]:
        """A symbol that shows a value takes the parameter that is marked in the list."""
        artwork, parameters = sheet.catalog.displays.artwork, sheet.catalog.plant.parameters
        if stock is self._parameters:
            return artwork.symbols[symbol_choice.symbol_for(parameters[name]).casefold()], parameters[name]
        symbol = artwork.symbols[name.casefold()]
        shows = symbol.name == "NUDGE" or (
            artwork.reads(symbol) & _SHOWING and symbol.name not in ("BUTTON", "LABEL", "TIME")
        )
        return symbol, parameters.get(self._parameters.current) if shows else None

    def _empty_at(self, x: float, y: float) -> Item | None:
        """A symbol there that would show a parameter, and has none yet."""
        item = self._board.item_at((x, y))
        placement = item.placement if item else None
        return item if placement and not placement.parameter and placement.reads & _SHOWING else None

    def drag_in(self, stock: Palettes, drops: bool, name: str, where: QPoint) -> None:
        workspace, board, sheet, view = self._workspace, self._board, self._workspace.sheet, self._easel.viewport()
        board.ghost = None
        if sheet and view.rect().contains(view.mapFromGlobal(where)):
            board.tool, board.on_scenery = "", False
            symbol, parameter = self._fitting(sheet, stock, name)
            (x, y), (w, h) = board.on_page(QPointF(board.mapFromGlobal(where))), symbol_choice.size_of(symbol)
            right, bottom = sheet.page.size[0] - w - 5, sheet.page.size[1] - h - 5
            corner = board.snapped((max(min(x - w / 2, right), 0), max(min(y - h / 2, bottom), 0)))
            empty = self._empty_at(x, y) if stock is self._parameters else None
            if not drops:
                board.ghost = empty.box if empty else Box(corner[0], corner[1], w, h)
            elif empty:
                line = display_lines.with_field(sheet.line_of(empty), display_lines.PARAMETER, str(token_for(name)))
                workspace.change(sheet.edited([empty], lambda *_: line))
                workspace.choose([empty])
            else:
                self.add(lambda sheet: sheet.with_symbol(symbol, parameter, *corner))
        board.update()

    def add_chosen(self, stock: Palettes, _: object) -> None:
        workspace = self._workspace
        if workspace.sheet is None:
            self._pane.insertPlainText(f"{token_for(stock.current)} ")
        else:
            step = 20 * (len(workspace.sheet.items) % 10 - 5)
            self.drag_in(
                stock, True, stock.current, self._easel.mapToGlobal(self._easel.rect().center() + QPoint(step, step))
            )

    def copy(self) -> None:
        if self._workspace.sheet and self._board.chosen:
            QApplication.clipboard().setText(self._workspace.sheet.copied(self._board.chosen))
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
            self.add(lambda sheet: sheet.pasted(text, PASTE_SHIFT * self._pastes))

    def delete(self) -> None:
        if (sheet := self._workspace.sheet) and (items := self._board.chosen):
            self._workspace.choose([])
            self._workspace.attempt(lambda: sheet.without(items))

    def arrange(self, way: Callable[[list[Box]], list[Box]]) -> None:
        if (sheet := self._workspace.sheet) and (items := self._board.chosen):
            self._workspace.attempt(
                lambda: sheet.reshaped(dict(zip(items, way([item.box for item in items]), strict=True)))
            )
