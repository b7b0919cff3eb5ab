"""Joins the ways of entering a command: the command line, the keypad, the letters, and the keyboard's cursor."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from console.modules.window_messages import Composition, EntryKind, PresentValue
from console.ui.controls.keypad import Keypad, Letters
from console.ui.input.router import InputRouter
from console.ui.window.footer import Footer


class CommandEntry(QObject):
    def __init__(self, footer: Footer, keypad: Keypad, letters: Letters, inputs: InputRouter, stage: QWidget) -> None:
        super().__init__(footer)
        self._footer, self._keypad, self._letters, self._inputs = footer, keypad, letters, inputs
        self._stage, line, cursor = stage, footer.line, inputs.cursor
        line.on_target = lambda: cursor.by_keys
        line.stepped.connect(self._step)
        line.textEdited.connect(self.hide_keyboard_cursor)
        line.sent.connect(self._close_letters)
        footer.cancel.clicked.connect(self._close_letters)
        footer.letters.clicked.connect(self._toggle_letters)
        line.setFocus()

    def _step(self, across: int, down: int) -> None:
        self._inputs.step(across, down, home=self._keypad if self._keypad.isVisible() else self._stage)

    def hide_keyboard_cursor(self) -> None:
        if self._inputs.cursor.by_keys and not self._letters.line:
            self._inputs.cursor.hide()

    def _toggle_letters(self) -> None:
        self._letters.type_into(None if self._letters.line else self._footer.line)
        self.show_composition(self._footer.composition)

    def _close_letters(self) -> None:
        if self._letters.line:
            self._toggle_letters()

    def show_present(self, present: PresentValue) -> None:
        if (subject := self._footer.composition.subject) and subject.name == present.name:
            self._footer.present = self._keypad.present = present.reading
            self._footer.update()
            self._keypad.update()

    def show_composition(self, composition: Composition) -> None:
        footer, keypad, letters, cursor = self._footer, self._keypad, self._letters, self._inputs.cursor
        if composition.subject is not footer.composition.subject:
            footer.present = keypad.present = None
        prompt, opens = composition.prompt, not keypad.isVisible()
        footer.show_composition(composition)
        keypad.show_composition(composition)
        asks_for_text = bool(prompt and prompt.kind is EntryKind.TEXT)
        if asks_for_text and letters.line:
            letters.type_into(None)
        letters.setVisible(asks_for_text or letters.line is not None)
        if opens and prompt and prompt.kind is not EntryKind.NUMBER and cursor.by_keys:
            cursor.hide()  # text is typed, and a space is then a space
            if prompt.kind is EntryKind.CHOICE:
                self._step(1, 0)
