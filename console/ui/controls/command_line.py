"""The keyboard's command line, with history and completion."""

from collections.abc import Callable
from itertools import takewhile

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from console.language.command_library import Library, contains_password
from console.language.help import complete, usage
from console.language.textfile import MOST_LINE_LENGTH
from console.language.tokens import quote
from console.modules.window_messages import EntryKind
from console.ui.controls.kit import Kit

MOST_HISTORY = 500
_FUNCTION_KEYS = {Qt.Key.Key_F1.value + index: f"BUTTON {index + 1}" for index in range(12)}
_BUTTONS = {**_FUNCTION_KEYS, Qt.Key.Key_Space.value: "CLICK"}
_TABS: dict[int, int] = {Qt.Key.Key_Tab: 1, Qt.Key.Key_Backtab: -1}
_TURNS: dict[int, int] = {Qt.Key.Key_PageUp: 1, Qt.Key.Key_PageDown: -1}
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class CommandLine(QLineEdit):
    hinted = Signal(str)
    sent = Signal()
    stepped = Signal(int, int)  # to another target: across, down
    quit_requested = Signal()

    def __init__(self, parent: QWidget, kit: Kit, library: Library) -> None:
        super().__init__(parent, frame=False, maxLength=MOST_LINE_LENGTH)
        self.setAccessibleName("Command line")
        self._kit, self._library = kit, library
        self.entry: EntryKind | None = None  # while the keypad is open, typing goes to it
        self.on_target: Callable[[], bool] = lambda: False  # whether the keys have put the cursor on a target
        self.awaits_enter = False
        self._history: list[str] = []
        self._recalled = 0
        self._draft = ""
        self._cycle: list[str] = []
        self._lifted = (0, 0)  # the last function key or space that came up, and when
        self._down = 0
        self._lifting = QTimer(self, singleShot=True, interval=50)
        self._lifting.timeout.connect(self._lift)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.textEdited.connect(self._edited)

    def _edited(self, text: str) -> None:
        self._cycle = []
        self.hinted.emit(usage(self._library, text))

    def send(self) -> None:
        """Sends what is typed; with nothing typed, it is ENTER."""
        text = self.text().strip()
        if text and text not in self._history[-1:] and not contains_password(text):
            self._history = [*self._history[1 - MOST_HISTORY :], text]
        self.discard()
        self._kit.submit(text or "ENTER")
        self.sent.emit()

    def discard(self) -> None:
        self._recalled, self._cycle = len(self._history), []
        self.clear()
        self.hinted.emit("")

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() is QEvent.Type.KeyPress:
            if event.key() != self._lifted[0]:
                self._lift_now()  # another key must not overtake the release
            if event.key() in _TABS:
                if self.text():
                    self._complete()
                else:
                    self.stepped.emit(_TABS[event.key()], 0)
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, text, empty = event.key(), event.text(), not self.text()
        to_keypad, on_target = empty and self.entry in (EntryKind.NUMBER, EntryKind.TEXT), empty and self.on_target()
        fits_keypad = (
            len(text) == 1 and text.isprintable() and (self.entry is EntryKind.TEXT or text in "0123456789.,-")
        )
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if event.isAutoRepeat():  # a key that is kept down must not confirm what comes next
                return
            if on_target and not self.awaits_enter:
                self._kit.submit("CLICK")
            else:
                self.send()
        elif key == Qt.Key.Key_Q and event.modifiers() == Qt.KeyboardModifier.ControlModifier:
            self.quit_requested.emit()
        elif key in _TURNS:
            clicks = 10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            self._kit.submit(f"TURN {_TURNS[key] * clicks}")
        elif key in _ARROWS and (on_target or (empty and _ARROWS[key][0])):
            self.stepped.emit(*_ARROWS[key])
        elif (key == Qt.Key.Key_Space and (on_target or self._down == key)) or key in _FUNCTION_KEYS:
            self._button_down(event)
        elif key == Qt.Key.Key_Escape:
            self.discard()
            self._kit.submit("CANCEL")
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._recall(-1 if key == Qt.Key.Key_Up else 1)
        elif to_keypad and key == Qt.Key.Key_Backspace:
            self._kit.submit("KEY DELETE")
        elif to_keypad and fits_keypad:
            self._kit.submit(f"KEY {quote(text)}")
        else:
            super().keyPressEvent(event)

    # X11 sends a key that is kept down as pairs of a release and a press with one time stamp. Under load Qt fails to
    # mark some pairs as repeats, and a momentary output would chatter. So a release waits a moment for its press.

    def _button_down(self, event: QKeyEvent) -> None:
        key = event.key()
        if event.isAutoRepeat() or (self._lifted[0] == key and 0 <= event.timestamp() - self._lifted[1] <= 10):
            self._lifting.stop()
            return
        self._lift_now()
        self._down = key
        self._kit.submit(f"{_BUTTONS[key]} DOWN")

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if (event.key() in _FUNCTION_KEYS or event.key() == self._down) and not event.isAutoRepeat():
            self._lift_now()
            self._lifted = (event.key(), event.timestamp() or -1000)
            self._lifting.start()

    def _lift_now(self) -> None:
        if self._lifting.isActive():
            self._lift()

    def _lift(self) -> None:
        self._lifting.stop()
        self._down = 0 if self._down == self._lifted[0] else self._down
        self._kit.submit(f"{_BUTTONS[self._lifted[0]]} UP")

    def _recall(self, step: int) -> None:
        if self._recalled == len(self._history):
            self._draft = self.text()
        self._recalled = min(max(self._recalled + step, 0), len(self._history))
        self.setText([*self._history, self._draft][self._recalled])
        self._edited(self.text())

    def _complete(self) -> None:
        """Tab fills in as much as is certain. After that, each Tab offers the next candidate."""
        if self._cycle:
            self._cycle = [*self._cycle[1:], self._cycle[0]]
            self.setText(self._cycle[-1])
            return
        line = self.text()
        start, words = complete(self._library, line)
        if len(words) == 1:
            self.setText(line[:start] + words[0] + " ")
            self._edited(self.text())
        elif words:
            shared = len(list(takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))))
            self.setText(line[:start] + max(line[start:], words[0][:shared], key=len))
            self._cycle = [line[:start] + word for word in words]
            self.hinted.emit("   ".join(words[:14]) + ("   …" if len(words) > 14 else ""))
