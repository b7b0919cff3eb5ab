"""Prints the events of a console that has no screen. `shell`, `run` and `host` are built on it."""

import os
import sys

from PySide6.QtCore import QCoreApplication, QObject

from console.modules.window_messages import Answer
from console.ui.window.main_window import Window


class Transcript(QObject):
    """Prints notices, passes the answer to each `ask` to `answered`, and remembers whether anything failed."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.window = window
        self.failed = False
        self._ticket = 0
        window.reported.connect(lambda text: self.print(f"* {text}"))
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
