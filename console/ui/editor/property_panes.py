"""The panes at the right: the chosen item's properties, and the pushbuttons."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QEvent, QObject, QStringListModel, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QCompleter,
    QFormLayout,
    QGridLayout,
    QLabel,
    QLineEdit,
    QWidget,
)

from console.editing.display_layout import DisplayLayout
from console.editing.properties import Field, usual_commands
from console.graphics.compiled_display import PUSHBUTTONS
from console.ui.editor.text_pane import MOST_OFFERED, Completion


class _TabTakes(QObject):
    """Makes Tab accept the offered word, as it does in the text pane."""

    def __init__(self, popup: QAbstractItemView, line: QLineEdit) -> None:
        super().__init__(popup)
        self._line = line

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        tab = isinstance(event, QKeyEvent) and event.type() is QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Tab
        if not (tab and isinstance(watched, QAbstractItemView)):
            return False
        self._line.setText(watched.currentIndex().data() or watched.model().index(0, 0).data())
        watched.hide()
        return True


class Entry(QComboBox):
    """A line of text with a list to choose from. With `complete`, each word of a command is completed too."""

    entered = Signal(str)

    def __init__(self, complete: Completion | None = None) -> None:
        super().__init__()
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(16)
        self._choices, self._offers = QStringListModel(self), QStringListModel(self)
        self.setModel(self._choices)
        completer, line = QCompleter(self._offers if complete else self._choices, self), self.lineEdit()
        assert line
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        line.setCompleter(completer)
        self.line, self._value = line, ""
        if complete:
            line.textEdited.connect(partial(self._offer, complete))
        line.editingFinished.connect(self._enter)
        self.activated.connect(self._enter)
        if popup := completer.popup():
            popup.installEventFilter(_TabTakes(popup, line))

    def _offer(self, complete: Completion, text: str) -> None:
        start, words = complete(text)
        self._offers.setStringList([text[:start] + word for word in words[:MOST_OFFERED]])
        self.line.completer().setCompletionPrefix(text)
        self.line.completer().complete()

    def _enter(self) -> None:
        if (text := self.currentText().strip()) != self._value:
            self._value = text
            self.entered.emit(text)

    def show_value(self, value: str, choices: Sequence[str], hint: str = "") -> None:
        """Shows the value, unless the user is typing here."""
        if self.currentText().strip() != self._value and self.hasFocus():
            return
        if self._choices.stringList() != list(choices):
            self._choices.setStringList(list(choices))
            self.view().setMinimumWidth(260 * bool(choices))
        if self.property("plain") != (not choices):
            self.setProperty("plain", not choices)
            self.style().polish(self)
        self._value = value
        self.setCurrentIndex(self.findText(value))
        self.setEditText(value)
        self.line.setPlaceholderText(hint)
        self.line.setCursorPosition(0)

    def wheelEvent(self, event: object) -> None:
        """A wheel that scrolls the pane must not change what it passes."""


class Properties(QWidget):
    edited = Signal(object)  # a call that returns the new texts
    typing = Signal()

    def __init__(self, complete: Completion) -> None:
        super().__init__()
        self._complete, self._form = complete, QFormLayout(self)
        self._form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        self._fields: list[Field] = []
        self._rows: list[Entry] = []
        self.entries: dict[str, Entry] = {}
        self.heading = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.heading.setObjectName("heading")
        self._form.addRow(self.heading)

    def show_fields(self, heading: str, fields: list[Field]) -> None:
        self.heading.setText(heading)
        if [field.title for field in fields] != [field.title for field in self._fields]:
            while self._form.rowCount() > 1:
                row = self._form.takeRow(1)
                for widget in filter(None, (row.labelItem.widget(), row.fieldItem.widget())):
                    widget.blockSignals(True)
                    widget.hide()
                    widget.deleteLater()
            self._rows = [Entry(self._complete if field.is_command else None) for field in fields]
            self.entries = {field.title: entry for field, entry in zip(fields, self._rows, strict=True)}
            for index, (field, entry) in enumerate(zip(fields, self._rows, strict=True)):
                entry.entered.connect(partial(self._write, index))
                entry.line.textEdited.connect(self.typing)
                entry.setMinimumWidth(140)
                self._form.addRow(QLabel(field.title, textFormat=Qt.TextFormat.PlainText), entry)
        self._fields = fields
        for field, entry in zip(fields, self._rows, strict=True):
            entry.show_value(field.value, field.choices, field.hint)

    def _write(self, index: int, text: str) -> None:
        self.edited.emit(partial(self._fields[index].write, text))


class Pushbuttons(QWidget):
    edited = Signal(object)

    def __init__(self, complete: Completion) -> None:
        super().__init__()
        self._display: DisplayLayout | None = None
        grid = QGridLayout(self)
        self.rows = [(QLineEdit(placeholderText="Label"), Entry(complete)) for _ in range(PUSHBUTTONS)]
        for row, (label, command) in enumerate(self.rows):
            for column, widget in enumerate((QLabel(f"F{row + 1}"), label, command)):
                grid.addWidget(widget, row, column)
            label.editingFinished.connect(partial(self._write, row))
            command.entered.connect(partial(self._write, row))
        grid.setColumnStretch(1, 2)
        grid.setColumnStretch(2, 3)
        grid.setRowStretch(PUSHBUTTONS, 1)

    def show_display(self, display: DisplayLayout) -> None:
        self._display, choices = display, ["", *usual_commands(display)]
        for number, (label, command) in enumerate(self.rows, 1):
            line, text, tokens = display.button(number)
            included = display.page.buttons.get(number) if not line else None
            if line or not label.isModified():
                label.setText(included.label if included else text)
            command.show_value(tokens, choices, f"in {included.action.place[0]}" if included else "Command")
            label.setCursorPosition(0)
            label.setEnabled(not included)
            command.setEnabled(not included)

    def _write(self, row: int, _: str = "") -> None:
        label, command = self.rows[row]
        if (display := self._display) and (label.text(), command.currentText()) != display.button(row + 1)[1:]:
            self.edited.emit(partial(display.with_button, row + 1, label.text(), command.currentText().strip()))
