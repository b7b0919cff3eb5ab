"""The shell's dialogue: one line from standard input, then its answer, then the next."""

import signal
import sys
import threading

from PySide6.QtCore import Signal, Slot

from console.cli.support.standard_input import piped, prompted
from console.cli.support.transcript import Transcript
from console.modules.pipeline import Setup
from console.modules.window_messages import Answer
from console.procedures.states import State
from console.ui.window.main_window import Window


class ShellSession(Transcript):
    _line_read = Signal(str)
    _input_ended = Signal()

    def __init__(self, window: Window, setup: Setup) -> None:
        super().__init__(window)
        self._setup = setup
        self._answered = threading.Semaphore(0)
        self._line_read.connect(self._submit)
        self._input_ended.connect(self._finish)
        self._reader = threading.Thread(target=self._read, name="standard input", daemon=True)
        window.ready.connect(self._reader.start)

    def _read(self) -> None:
        try:
            interactive = sys.stdin.isatty() and sys.stdout.isatty()
            library, data = self._setup.catalog.library, self._setup.data
            for line in prompted(library, data, self._interrupt) if interactive else piped():
                if line.strip() and not line.lstrip().startswith("#"):
                    self._line_read.emit(line)
                    self._answered.acquire()
        finally:
            self._input_ended.emit()

    def _interrupt(self) -> None:
        """At the prompt, Ctrl-C only clears the line. While a procedure runs, Ctrl-C aborts it."""
        if any(view.state is not State.HELD for view in self.window.stage.runs.active.values()):
            signal.raise_signal(signal.SIGINT)
            threading.Event().wait()

    @Slot(str)
    def _submit(self, line: str) -> None:
        if not self.window.leaving:
            self.ask(line)

    @Slot()
    def _finish(self) -> None:
        if not self.window.leaving:
            self.window.leave(abort=False)

    def answered(self, answer: Answer) -> None:
        self.print(*answer.lines, "OK" if answer.ok else f"ERROR {answer.reason}")
        self._answered.release()
