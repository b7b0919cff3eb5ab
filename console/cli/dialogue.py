"""The shell's dialogue: one line from standard input, then its answer, then the next."""

import codecs
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import QCoreApplication, QObject, Signal, Slot

from console.language.assistance import complete
from console.language.faults import InputError
from console.language.library import Library
from console.language.textfile import MOST_LINE_LENGTH, decode
from console.modules.messages import Answer, Notice
from console.modules.pipeline import Setup
from console.ui.window import Window


class Dialogue(QObject):
    _line_read = Signal(str)
    _input_ended = Signal()

    def __init__(self, window: Window, setup: Setup) -> None:
        super().__init__(window)
        self._window, self._setup = window, setup
        self.failed = False
        self._ticket = 0
        self._answered = threading.Semaphore(0)
        self._reader = threading.Thread(target=self._read, name="standard input", daemon=True)
        self._line_read.connect(self._submit)
        self._input_ended.connect(self._finish)
        window.ready.connect(self._reader.start)
        window.noticed.connect(self._print_notice)
        window.session.answered.connect(self._print_answer)
        window.session.halted.connect(self._halt)

    def _read(self) -> None:
        try:
            interactive = sys.stdin.isatty() and sys.stdout.isatty()
            for line in _prompted(self._setup.catalog.library, self._setup.data) if interactive else _piped():
                if line.strip() and not line.lstrip().startswith("#"):
                    self._line_read.emit(line)
                    self._answered.acquire()
        finally:
            self._input_ended.emit()

    @Slot(str)
    def _submit(self, line: str) -> None:
        self._ticket = self._window.session.new_ticket()
        self._window.submit(line, self._ticket)

    @Slot()
    def _finish(self) -> None:
        QCoreApplication.exit()

    def _halt(self, cause: str) -> None:
        if cause and not self._reader.ident:
            self.failed = True
            self._finish()

    def _print(self, *lines: str) -> None:
        try:
            # One line stays one line, whatever a device or a file put into its text.
            print(*(" ".join(line.splitlines()) for line in lines), sep="\n", flush=True)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            self._finish()

    def _print_notice(self, notice: Notice) -> None:
        self._print(f"* {notice.text}")

    def _print_answer(self, answer: Answer) -> None:
        self.failed |= not answer.ok
        if answer.ticket and answer.ticket == self._ticket:
            self._print(*answer.lines, "OK" if answer.ok else f"ERROR {answer.reason}")
            self._answered.release()
        elif not answer.ok:
            self._print(f"* {answer.command or 'Not done'}: {answer.reason}")


def _piped() -> Iterator[str]:
    """Lines as they come. Of one that is too long, only enough is kept for it to be refused."""
    rest, wide, first = b"", None, True
    while chunk := os.read(0, 65536):
        if first and chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            wide = codecs.getincrementaldecoder("utf-16")("replace")
        first, data = False, wide.decode(chunk).encode() if wide else chunk
        *lines, rest = (rest + data).replace(b"\r", b"\n").split(b"\n")
        rest = rest[: 4 * MOST_LINE_LENGTH + 4]
        yield from map(_decoded, lines)
    yield _decoded(rest)


def _decoded(line: bytes) -> str:
    try:
        return decode(line)[0]
    except InputError:
        return repr(line[:40])


def _prompted(library: Library, data: Path) -> Iterator[str]:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import Completer, Completion
    from prompt_toolkit.history import FileHistory
    from prompt_toolkit.patch_stdout import patch_stdout

    class FromLibrary(Completer):
        def get_completions(self, document: Any, complete_event: Any) -> Iterable[Completion]:
            start, words = complete(library, document.text_before_cursor)
            return [Completion(word, start - len(document.text_before_cursor)) for word in words]

    history = FileHistory(data / "shell-history")
    prompt: PromptSession[str] = PromptSession(
        "> ", history=history, completer=FromLibrary(), complete_while_typing=False
    )
    with suppress(EOFError):
        while True:
            with suppress(KeyboardInterrupt):
                with patch_stdout():
                    line = prompt.prompt(handle_sigint=False)
                yield line
