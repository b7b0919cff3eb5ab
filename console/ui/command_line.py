"""The keyboard's command line, with history and completion."""

from itertools import takewhile

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from console.language.assistance import complete, usage
from console.language.library import Library
from console.language.textfile import MOST_LINE_LENGTH
from console.language.tokens import quote
from console.modules.views import Entry
from console.ui.kit import Kit

MOST_HISTORY = 500
_FUNCTION_KEYS = {Qt.Key.Key_F1.value + index: index + 1 for index in range(12)}


class CommandLine(QLineEdit):
    hinted = Signal(str)

    def __init__(self, parent: QWidget, kit: Kit, library: Library) -> None:
        super().__init__(parent, frame=False, maxLength=MOST_LINE_LENGTH)
        self.setAccessibleName("Command line")
        self._kit, self._library = kit, library
        self.entry: Entry | None = None  # while the keypad is open, typing goes to it
        self._history: list[str] = []
        self._recalled = 0
        self._draft = ""
        self._cycle: list[str] = []
        self._lifted = (0, 0)  # the last function key that came up, and when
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
        if text and text not in self._history[-1:]:
            self._history = [*self._history[1 - MOST_HISTORY :], text]
        self.discard()
        self._kit.submit(text or "ENTER")

    def discard(self) -> None:
        self._recalled, self._cycle = len(self._history), []
        self.clear()
        self.hinted.emit("")

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() is QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Tab:
            self._complete()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, text = event.key(), event.text()
        to_keypad = not self.text() and self.entry in (Entry.NUMBER, Entry.TEXT)
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if not event.isAutoRepeat():  # a key that is kept down must not confirm what comes next
                self.send()
        elif key in _FUNCTION_KEYS:
            self._function_key_down(event)
        elif key == Qt.Key.Key_Escape:
            self.discard()
            self._kit.submit("CANCEL")
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._recall(-1 if key == Qt.Key.Key_Up else 1)
        elif to_keypad and key == Qt.Key.Key_Backspace:
            self._kit.submit("KEY DELETE")
        elif (
            to_keypad
            and len(text) == 1
            and text.isprintable()
            and (self.entry is Entry.TEXT or text in "0123456789.,-")
        ):
            self._kit.submit(f"KEY {quote(text)}")
        else:
            super().keyPressEvent(event)

    # X11 sends a key that is kept down as pairs of a release and a press with one time stamp. Under load Qt fails to
    # mark some pairs as repeats, and a momentary output would chatter. So a release waits a moment for its press.

    def _function_key_down(self, event: QKeyEvent) -> None:
        number = _FUNCTION_KEYS[event.key()]
        repeats = event.isAutoRepeat() or (self._lifted[0] == number and 0 <= event.timestamp() - self._lifted[1] <= 10)
        if repeats:
            self._lifting.stop()
            return
        if self._lifting.isActive():
            self._lift()
        self._kit.submit(f"BUTTON {number} DOWN")

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() in _FUNCTION_KEYS and not event.isAutoRepeat():
            if self._lifting.isActive():
                self._lift()
            self._lifted = (_FUNCTION_KEYS[event.key()], event.timestamp() or -1000)
            self._lifting.start()

    def _lift(self) -> None:
        self._lifting.stop()
        self._kit.submit(f"BUTTON {self._lifted[0]} UP")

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
