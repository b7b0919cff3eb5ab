"""Filters the bytes from an input device. Lines with an input command pass, and everything else counts as noise."""

import re

from console.language.command_library import Library
from console.language.faults import InputError

MOST_LINE_BYTES = 80
# PICK is an input too, but it can spell any command. A device may only do what a finger could.
VERBS = ("TOUCH", "PRESS", "SLIDE", "RELEASE", "ROLL", "CLICK", "TURN", "BUTTON", "KEY", "ENTER", "CANCEL")
_PRINTABLE = re.compile(rb"[ -~\t]*")


class LineFilter:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._rest = b""
        self.lines = self.noise = 0
        self.last_noise = ""
        self.holding = False  # a finger or a button of the device is down

    def feed(self, data: bytes) -> list[str]:
        *whole, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MOST_LINE_BYTES + 1]  # enough to know, when its end comes, that it was too long
        return [line for line in map(self._check_line, filter(bytes.strip, whole)) if line]

    def pause(self, *, ended: bool = False) -> None:
        """Call this when nothing has come for a while. It drops unfinished noise, which would spoil the next line."""
        if self._rest and (ended or len(self._rest) > MOST_LINE_BYTES or not _PRINTABLE.fullmatch(self._rest)):
            self._drop(self._rest)
            self._rest = b""

    def _drop(self, raw: bytes) -> str:
        self.noise += 1
        self.last_noise = repr(raw[:40])[2:-1]
        return ""

    def _check_line(self, raw: bytes) -> str:
        if len(raw) > MOST_LINE_BYTES or not _PRINTABLE.fullmatch(raw):
            return self._drop(raw)
        line = raw.decode("ascii").strip()
        if line.startswith("#"):
            return ""
        try:
            if line.split()[0].upper() not in VERBS:
                return self._drop(raw)
            command = self._library.parse_line(line)
        except InputError:
            return self._drop(raw)
        if command.name in ("press", "release", "cancel") or command.get("motion"):
            self.holding = command.name == "press" or command.get("motion") == "DOWN"
        self.lines += 1
        return line
