"""Lines of text over a serial port, to an instrument whose replies do not say what they answer."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from console.plant.link_kinds import InstrumentOptions
from console.wire.serial_line import SerialLine, read_some

if TYPE_CHECKING:
    import serial

MOST_LINE_BYTES = 4096
SLICE = 0.02
LONGEST_QUIET = 5  # time-outs


class InstrumentLine:
    def __init__(self, line: SerialLine, options: InstrumentOptions, timeout: float, alive: Callable[[], None]) -> None:
        self._line, self._options, self._timeout, self._alive = line, options, timeout, alive
        self._port: serial.Serial | None = None
        self._buffer = b""
        self.owed = 0  # replies that may still come. It outlasts the connection, as they can.
        self._owed_since = 0.0

    def open(self) -> None:
        self._port, self._buffer = self._line.open(SLICE, self._timeout), b""
        ready = time.monotonic() + self._options.delay
        while self.next_line(ready - time.monotonic()) is not None and time.monotonic() < ready:
            pass  # a board that restarts when its port is opened greets

    def close(self) -> None:
        if port := self._port:
            self._port = None
            try:
                port.reset_output_buffer()  # a write that is still here must not leave later
            finally:
                port.close()

    def next_line(self, patience: float) -> str | None:
        """A line counts only once its end has come. Empty ones are skipped."""
        assert self._port
        deadline, end = time.monotonic() + patience, self._options.reply_end.encode() or b"\n"
        overdue = 0
        while True:
            line, ended, rest = (
                self._buffer if self._options.reply_end else self._buffer.replace(b"\r", end)
            ).partition(end)
            if ended:
                self._buffer = rest
                if line.strip():
                    return _text(line) if len(line) <= MOST_LINE_BYTES else "(a line past the limit)"
                continue
            self._buffer = self._buffer[: MOST_LINE_BYTES + 1]
            overdue += time.monotonic() >= deadline
            if overdue > MOST_LINE_BYTES or (overdue and not self._port.in_waiting):
                return None
            self._alive()
            self._buffer += read_some(self._port)

    def send(self, text: str) -> None:
        assert self._port
        self._port.write((text + self._options.line_end).encode("ascii"))

    def ask(self, text: str, *, expected: bool = True) -> str | None:
        """The reply; or nothing, and the line is then out of step if one was `expected`."""
        deadline = time.monotonic() + self._timeout
        while self.next_line(0) is not None:  # whatever came unasked answers nothing
            if time.monotonic() > deadline:
                raise ConnectionError("the instrument sends lines unasked; give its parameters no query")
        self._buffer, began = b"", time.monotonic()
        self.send(text)
        reply = self.next_line(self._timeout)
        if reply == text:  # some instruments echo
            reply = self.next_line(began + self._timeout - time.monotonic())
        if reply is None and expected:
            self._owed_since, self.owed = self._owed_since if self.owed else began, self.owed + 1
        return reply

    def get_in_step(self, probes: Sequence[str]) -> None:
        """Throws replies away until none can be outstanding. Raises if the instrument says nothing at all."""
        heard = self._discard(self._timeout)
        for probe in probes[:2]:
            if not heard:
                self.owed += 1
                self.send(probe)
                heard = self._discard(self._timeout, once=True)
        if not heard:
            raise TimeoutError(f"no answer from the instrument within {self._timeout:g} s")
        # Some may never come. Replies keep their order, so a silence longer than this one took ends the doubt.
        self._discard(min(1.5 * (time.monotonic() - self._owed_since), LONGEST_QUIET * self._timeout))
        self.owed = 0

    def _discard(self, quiet: float, *, once: bool = False) -> bool:
        heard = False
        while self.owed and not (heard and once) and self.next_line(quiet) is not None:
            self.owed, heard = self.owed - 1, True
        return heard


def _text(line: bytes) -> str:
    try:
        return line.decode().strip()
    except UnicodeError:
        return line.decode("latin-1").strip()
