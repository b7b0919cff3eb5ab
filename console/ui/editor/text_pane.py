"""The file's text: highlighted, with its faults marked and its words completed."""

import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence

from PySide6.QtCore import QEvent, QRect, QStringListModel, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)
from PySide6.QtWidgets import QCompleter, QPlainTextEdit, QTextEdit, QWidget

from console.language.faults import Fault
from console.painting.theme import Theme

GUTTER, MOST_OFFERED = 46, 300
Completion = Callable[[str], tuple[int, list[str]]]
_PARTS = re.compile(
    r'(?P<PEN2>"[^"]*"?)|#[0-9a-fA-F]{6}\b|(?P<MUTED>#.*)|(?P<PEN3>\$\([^()]*\))|(?P<ACCENT>->)|(?P<word>[\w.:]+=?)'
)


def _utf16_length(text: str) -> int:
    """Returns the length in UTF-16 code units, which is how Qt counts."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _common_prefix(a: str, b: str) -> int:
    """Returns the length of the common prefix."""
    return bisect_left(range(min(len(a), len(b))), True, key=lambda n: a[: n + 1] != b[: n + 1])


class _Highlighter(QSyntaxHighlighter):
    def __init__(self, document: QTextDocument, theme: Theme, kind_of: Callable[[str], str]) -> None:
        super().__init__(document)
        self._theme, self._kind_of = theme, kind_of

    def highlightBlock(self, text: str) -> None:
        for part in _PARTS.finditer(text[:4000]):
            if colour := self._kind_of(part[0]) if part.lastgroup == "word" else part.lastgroup:
                look = QTextCharFormat()
                look.setForeground(self._theme[colour])
                look.setFontWeight(QFont.Weight.Bold if colour == "ACCENT" else QFont.Weight.Normal)
                self.setFormat(_utf16_length(text[: part.start()]), _utf16_length(part[0]), look)


class _Gutter(QWidget):
    def paintEvent(self, event: QPaintEvent) -> None:
        if isinstance(pane := self.parent(), TextPane):
            with QPainter(self) as painter:
                pane.number_lines(painter)


class TextPane(QPlainTextEdit):
    typed = Signal(str, int)  # the whole text, and the line
    moved = Signal(int)  # the line that the cursor has been put on

    def __init__(self, theme: Theme, kind_of: Callable[[str], str], complete: Completion) -> None:
        """`kind_of` gives a word's colour."""
        super().__init__()
        self._theme, self._complete, self._updating = theme, complete, False
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPixelSize(14)
        self.setFont(font)
        self.setUndoRedoEnabled(False)  # the editor has one history, for the canvas and the text
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setViewportMargins(GUTTER, 0, 0, 0)
        self._gutter = _Gutter(self)
        self._highlighter = _Highlighter(self.document(), theme, kind_of)
        self._faults: dict[int, Fault] = {}
        self._words = QStringListModel(self)
        self.completer = QCompleter(self._words, self)
        self.completer.setWidget(self)
        self.completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.completer.activated.connect(self._take_word)
        self.textChanged.connect(self._emit_typed)
        self.cursorPositionChanged.connect(self._emit_moved)
        self.updateRequest.connect(self._follow_scroll)

    def stop(self) -> None:
        """The highlighter changes the document as it goes, which must not happen while this widget is destroyed."""
        self.blockSignals(True)
        self._highlighter.setDocument(None)

    def _emit_typed(self) -> None:
        if not self._updating:
            self.typed.emit(self.text, self.line)

    def _emit_moved(self) -> None:
        if not self._updating:
            self.moved.emit(self.line)

    def _follow_scroll(self, *_: object) -> None:
        self._gutter.update()

    @property
    def text(self) -> str:
        return self.document().toRawText().replace("\u2029", "\n")  # the plain text would lose no-break spaces

    @property
    def line(self) -> int:
        return self.textCursor().blockNumber() + 1

    def show_text(self, text: str) -> None:
        """Only what differs is replaced, so that the view stays where it is."""
        if (old := self.text) == text:
            return
        head = _common_prefix(old, text)
        tail = _common_prefix(old[head:][::-1], text[head:][::-1])
        self._updating, cursor = True, QTextCursor(self.document())
        cursor.setPosition(_utf16_length(old[:head]))
        cursor.setPosition(_utf16_length(old[: len(old) - tail]), QTextCursor.MoveMode.KeepAnchor)
        cursor.insertText(text[head : len(text) - tail])
        self._updating = False

    def go_to(self, line: int) -> None:
        if line != self.line:
            self._updating = True
            self.setTextCursor(QTextCursor(self.document().findBlockByNumber(min(line, self.blockCount()) - 1)))
            self._updating = False

    def mark(self, chosen: Collection[int], faults: Sequence[Fault]) -> None:
        self._faults, marks = {fault.line: fault for fault in reversed(faults)}, []
        for line in {*chosen, *self._faults}:
            mark = QTextEdit.ExtraSelection()
            look, cursor = QTextCharFormat(), QTextCursor(self.document().findBlockByNumber(line - 1))
            if line in chosen:
                look.setBackground(QColor(self._theme["BAND"]).lighter(115))
                look.setProperty(QTextFormat.Property.FullWidthSelection, True)
            if line in self._faults:
                look.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
                look.setUnderlineColor(self._colour_of(self._faults[line]))
                cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
            mark.format, mark.cursor = look, cursor
            marks.append(mark)
        self.setExtraSelections(marks)
        self._gutter.update()

    def _colour_of(self, fault: Fault) -> QColor:
        return self._theme["PRIORITY3" if fault.note else "PRIORITY1"]

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._gutter.setGeometry(0, 0, GUTTER - 2, self.height())

    def number_lines(self, painter: QPainter) -> None:
        painter.fillRect(self._gutter.rect(), self._theme["PANEL"])
        painter.setFont(self.font())
        block, offset = self.firstVisibleBlock(), self.contentOffset()
        while block.isValid() and (top := self.blockBoundingGeometry(block).translated(offset).top()) < self.height():
            row = QRect(0, round(top), GUTTER - 8, self.fontMetrics().height())
            if fault := self._faults.get(block.blockNumber() + 1):
                painter.fillRect(row.adjusted(0, 0, 12 - GUTTER, 0), self._colour_of(fault))
            painter.setPen(self._theme["INK" if fault else "MUTED"])
            painter.drawText(row, Qt.AlignmentFlag.AlignRight, str(block.blockNumber() + 1))
            block = block.next()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() is QEvent.Type.ShortcutOverride:
            if event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo):
                return False
        return super().event(event)

    def _before_cursor(self) -> str:
        cursor = self.textCursor()
        cursor.movePosition(QTextCursor.MoveOperation.StartOfBlock, QTextCursor.MoveMode.KeepAnchor)
        return cursor.selectedText()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Tab takes the first word offered. Return takes one only if it has been chosen with the arrows."""
        popup, key = self.completer.popup(), event.key()
        assert popup
        if popup.isVisible() and key in (Qt.Key.Key_Tab, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            word = popup.currentIndex().data() or (self._words.stringList()[0] if key == Qt.Key.Key_Tab else "")
            popup.hide()
            if word:
                self._take_word(word)
                return
        asked = key == Qt.Key.Key_Space and bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if not asked:
            super().keyPressEvent(event)
        if asked or event.text():
            self._offer(asked=asked, wanted=asked or event.text().isprintable() or popup.isVisible())

    def _offer(self, *, asked: bool, wanted: bool) -> None:
        before, popup = self._before_cursor(), self.completer.popup()
        assert popup
        start, words = self._complete(before) if wanted and "#" not in before else (0, [])
        is_complete = [before[start:].casefold()] == [word.casefold() for word in words]
        if not words or is_complete or not (asked or before[start:]):
            popup.hide()
            return
        self._words.setStringList(words[:MOST_OFFERED])
        area = self.cursorRect().translated(GUTTER, 2)
        area.setWidth(popup.sizeHintForColumn(0) + 40)
        self.completer.complete(area)

    def _take_word(self, word: str) -> None:
        before, cursor = self._before_cursor(), self.textCursor()
        typed = before[self._complete(before)[0] :]
        cursor.setPosition(cursor.position() - _utf16_length(typed), QTextCursor.MoveMode.KeepAnchor)
        cursor.insertText(word + " " * (word[-1] not in "(="))
