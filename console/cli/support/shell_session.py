"""The shell's dialogue: one line from standard input, then its answer, then the next."""

import os
import signal
import sys
import threading

from PySide6.QtCore import QCoreApplication, QObject, Signal, Slot

from console.cli.support.standard_input import piped, prompted
from console.modules.pipeline import Setup
from console.modules.window_messages import Answer
from console.procedures.states import State
from console.ui.window.main_window import Window


class Transcript(QObject):
    """Prints a console's events, and keeps count of whether anything failed."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.window = window
        self.failed = False
        self._ticket = 0
        window.told.connect(lambda text: self.print(f"* {text}"))
        window.session.answered.connect(self._take_answer)
        window.session.halted.connect(self._halt)
        window.left.connect(self._left)
        window.ready.connect(self._leave_if_refused)

    def _leave_if_refused(self) -> None:
        if self.window.health.refused:
            print(f"opconsole: {self.window.health.reason}", file=sys.stderr)
            self.window.leave(abort=True)

    def ask(self, line: str) -> None:
        self._ticket = self.window.session.new_ticket()
        self.window.submit(line, self._ticket)

    def answered(self, answer: Answer) -> None:
        raise NotImplementedError

    def print(self, *lines: str) -> None:
        try:
            # One line stays one line, whatever a device or a file put into its text.
            print(*(" ".join(line.splitlines()) for line in lines), sep="\n", flush=True)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            self.window.leave(abort=True)

    def _take_answer(self, answer: Answer) -> None:
        self.failed |= not answer.ok
        if answer.ticket and answer.ticket == self._ticket:
            self.answered(answer)
        elif not answer.ok and not answer.ticket:
            self.print(f"* {answer.command or 'Not done'}: {answer.reason}")

    def _halt(self, cause: str) -> None:
        if cause and not self.window.is_ready:
            self._left(False)

    def _left(self, ok: bool) -> None:
        self.failed |= not ok or self.window.health.sign_in_failed
        QCoreApplication.exit()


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
            for line in (
                prompted(self._setup.catalog.library, self._setup.data, self._interrupt) if interactive else piped()
            ):
                if line.strip() and not line.lstrip().startswith("#"):
                    self._line_read.emit(line)
                    self._answered.acquire()
        finally:
            self._input_ended.emit()

    def _interrupt(self) -> None:
        """At the prompt, Ctrl-C clears the line; but while procedures run, it means what it does elsewhere."""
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
