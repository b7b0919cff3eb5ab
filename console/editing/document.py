"""One text file in the editor. A save rewrites only the lines that were edited."""

import re
import unicodedata
from collections import Counter
from difflib import SequenceMatcher
from pathlib import Path

from console.language.atomic_files import save_file
from console.language.faults import InputError
from console.language.textfile import decode, encoding_of, read_bytes

_LINE = r"([^\r\n]*)(\r*\n|\r|\Z)"


class ChangedOnDisk(InputError):
    """Somebody else has saved the file since it was read."""


class NeedsUnicode(InputError):
    """The file's code page cannot hold the text."""


def _pieces(data: bytes, codec: str) -> list[tuple[bytes, bytes]]:
    """Splits the data into lines, each as its bytes and its line end. The last line has no end."""
    if codec.startswith(("utf-16", "utf-32")):
        found = [(body.encode(codec), end.encode(codec)) for body, end in re.findall(_LINE, data.decode(codec))]
    else:
        found = re.findall(_LINE.encode(), data)
    return found[:-1] if found[1:] and not found[-2][1] else found


def encode_like(original: bytes, text: str, encoding: str = "") -> bytes:
    """Encodes the text as the original was. A line that was not edited keeps its bytes and its line end."""
    mark, codec = encoding_of(original, encoding)
    pieces = _pieces(original[len(mark) :], codec)
    old, new = decode(original, encoding)[0].split("\n"), text.split("\n")
    if len(pieces) != len(old):
        raise NeedsUnicode("its lines cannot be told apart")
    feed, back = "\n".encode(codec), "\r".encode(codec)
    usual = next((end for end, _ in Counter(end for _, end in pieces if end).most_common(1)), feed)
    lines: list[list[bytes]] = []
    for action, first, last, start, stop in SequenceMatcher(None, old, new).get_opcodes():
        for offset, line in enumerate(new[start:stop]):
            body, end = pieces[first + offset] if first + offset < last else (b"", usual)
            try:
                lines.append([body if action == "equal" else line.encode(codec), end or usual])
            except UnicodeEncodeError as error:
                raise NeedsUnicode(f"its encoding, {codec}, has no {line[error.start : error.end]}") from None
    lines[-1][1] = b""
    for index in range(len(lines) - 2, -1, -1):  # a CR that came to stand before an LF would join it
        if lines[index][1] == back and not lines[index + 1][0] and lines[index + 1][1].endswith(feed):
            lines[index][1] = lines[index + 1][1]
    data = mark + b"".join(body + end for body, end in lines)
    try:
        if decode(data, encoding)[0] == unicodedata.normalize("NFC", text):
            return data
    except InputError:
        pass
    raise NeedsUnicode(f"in its encoding, {codec}, it would not read back the same")


class Document:
    def __init__(self, path: Path, name: str, text: str | None = None, encoding: str = "") -> None:
        """A document with a `text` is new, and not yet on the disk. `encoding` is the plant's setting."""
        self.path, self.name, self._encoding = path, name, encoding
        self._stored: bytes | None = None
        self.text, self.saved = text or "", None if text is not None else ""
        if text is None:
            self.revert()

    @property
    def modified(self) -> bool:
        return self.text != self.saved

    def _on_disk(self) -> bytes | None:
        return read_bytes(self.path) if self.path.exists() else None

    @property
    def outdated(self) -> bool:
        try:
            return self._on_disk() != self._stored
        except InputError:
            return True

    def revert(self) -> None:
        try:
            stored = read_bytes(self.path)
            self.text = self.saved = decode(stored, self._encoding)[0]
        except InputError as error:
            raise InputError(f"{self.name}:{error.line or 1}: {error}") from None
        self._stored = stored

    def save(self, *, overwrite: bool = False, as_utf8: bool = False) -> None:
        if self.outdated and not overwrite:
            raise ChangedOnDisk(f"{self.name} has been changed on the disk since it was opened")
        original = self._stored or b""
        if as_utf8:
            mark, codec = encoding_of(original, self._encoding)
            original = original[len(mark) :].decode(codec).rstrip("\0\x1a").encode()
            original = b"\xef\xbb\xbf" * original.isascii() + original  # the mark keeps it from any guessing
        try:
            data = encode_like(original, self.text, self._encoding)
        except NeedsUnicode as error:
            raise NeedsUnicode(f"{self.name} cannot be saved as it is: {error}") from None
        save_file(self.path, data)
        self._stored, self.saved = data, self.text
