"""Lines from standard input: a pipe, a file or a terminal."""

import codecs
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from console.language.command_library import Library, contains_password
from console.language.faults import InputError
from console.language.help import complete
from console.language.textfile import MOST_LINE_LENGTH, decode


def piped() -> Iterator[str]:
    """Yields lines as they arrive. A line that is too long is cut, but stays long enough to be refused."""
    rest, utf16, first = b"", None, True
    while chunk := os.read(0, 65536):
        if first and chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            utf16 = codecs.getincrementaldecoder("utf-16")("replace")
        first, data = False, utf16.decode(chunk).encode() if utf16 else chunk
        if len(rest) > 4 * MOST_LINE_LENGTH and b"\n" not in data and b"\r" not in data:
            continue
        *lines, rest = (rest + data).replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n")
        rest = rest[: 4 * MOST_LINE_LENGTH + 4]
        yield from map(_decoded, lines)
    if rest:
        yield _decoded(rest)


def _decoded(line: bytes) -> str:
    try:
        return decode(line)[0] if len(line) <= 4 * MOST_LINE_LENGTH else line.decode("latin-1")
    except InputError:
        return repr(line[:40])


def prompted(library: Library, data: Path, interrupted: Callable[[], None]) -> Iterator[str]:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import Completer, Completion
    from prompt_toolkit.history import FileHistory
    from prompt_toolkit.patch_stdout import patch_stdout

    class FromLibrary(Completer):
        def get_completions(self, document: Any, complete_event: Any) -> Iterable[Completion]:
            start, words = complete(library, document.text_before_cursor)
            return [Completion(word, start - len(document.text_before_cursor)) for word in words]

    class HistoryWithoutPasswords(FileHistory):
        def append_string(self, string: str) -> None:
            if not contains_password(string):
                super().append_string(string)

    history = HistoryWithoutPasswords(data / "shell-history")
    prompt: PromptSession[str] = PromptSession(
        "> ", history=history, completer=FromLibrary(), complete_while_typing=False
    )
    with suppress(EOFError):
        while True:
            try:
                with patch_stdout():
                    line = prompt.prompt(handle_sigint=False)
            except KeyboardInterrupt:
                interrupted()
            else:
                yield line
