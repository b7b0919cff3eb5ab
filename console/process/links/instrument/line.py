"""Exchanges lines of text with a serial instrument, whose replies do not say which query they answer."""

import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from console.plant.links.device_numbers import number_of
from console.plant.links.kinds import InstrumentOptions
from console.protocol.transports.serial_line import SerialLine, close_without_sending, read_some

if TYPE_CHECKING:
    import serial

MOST_LINE_BYTES = 4096
MOST_ARRAY_BYTES = 2**18  # of a line, on a link that has an array
TOO_LONG = "(a line past the limit)"  # a marker, which is compared with `is`
PORT_TIMEOUT = 0.02  # seconds that one read of the port may block
LONGEST_QUIET = 5  # in time-outs: the longest wait for late replies
LATEST_ECHO = 60.0  # seconds within which the echo of a write may arrive
MOST_ECHOES = 200


class InstrumentLine:
    def __init__(
        self, line: SerialLine, options: InstrumentOptions, timeout: float, limit: int, alive: Callable[[], None]
    ) -> None:
        self._line, self._options, self._timeout, self.limit, self._alive = line, options, timeout, limit, alive
        self.character_time = line.character_time
        self._port: serial.Serial | None = None
        self._buffer = self._prompt = b""
        self.owed = 0  # replies that may still arrive. The count outlasts a reconnection, as the replies can.
        self._owed_since = self._sent_by = 0.0
        self._asked: deque[str] = deque(maxlen=4)
        self._echoes: deque[tuple[str | float, float]] = deque(maxlen=MOST_ECHOES)  # each with its expiry time
        self._echoes_queries = False
        self.latency = 0.0  # of the last reply
        self.disturbed_at = -float("inf")  # the time of the last write, or of the last unexpected line

    def open(self) -> None:
        self._port, self._buffer = self._line.open(PORT_TIMEOUT, self._timeout), b""
        ready = time.monotonic() + self._options.delay
        while self.next_line(ready - time.monotonic()) is not None and time.monotonic() < ready:
            pass  # discard the greeting of a board that restarts when its port is opened

    def close(self) -> None:
        if port := self._port:
            self._port = None
            close_without_sending(port)

    def next_line(self, timeout: float) -> str | None:
        """Returns the next complete line that is not empty, or None after the time-out.

        The time that characters spend on the wire, in either direction, does not count against the time-out.
        """
        assert self._port
        end, overdue, count = self._options.reply_end.encode() or b"\n", 0, 0
        deadline = max(time.monotonic(), self._sent_by) + self.character_time + timeout if timeout > 0 else 0.0
        while True:
            received = self._buffer if self._options.reply_end else self._buffer.replace(b"\r", end)
            line, ended, rest = received.partition(end)
            if ended:
                self._buffer = rest
                if line.strip():
                    return _text(line) if len(line) <= self.limit else TOO_LONG
                continue
            if len(self._buffer) > self.limit + 2 * len(end):
                self._buffer = self._buffer[: self.limit + 1] + self._buffer[-len(end) :]
            overdue += time.monotonic() >= deadline
            if overdue > MOST_LINE_BYTES or (overdue and not self._port.in_waiting):
                return None
            self._alive()
            self._buffer += (data := read_some(self._port))
            if data and deadline and (count := count + len(data)) <= self.limit:
                # Instruments leave gaps, so each character extends the deadline by twice its time, up to a limit.
                longest = time.monotonic() + self._timeout + 2 * self.character_time
                deadline = max(deadline, min(deadline + 2 * len(data) * self.character_time, longest))

    def _send(self, text: str) -> None:
        assert self._port
        data = (text + self._options.line_end).encode("ascii")
        self._sent_by = max(self._sent_by, time.monotonic()) + len(data) * self.character_time
        self._port.write(data)

    def drain(self) -> None:
        """Discards all input, and the rest of a line that has begun. None of it can answer the next query."""
        deadline = time.monotonic() + self._timeout
        while (line := self.next_line(0) or self._rest_of_line()) is not None:
            if not (self._is_query(line) or self.claim_echo(line)):
                self.disturbed_at = time.monotonic()
            if time.monotonic() > (deadline := deadline + len(line) * self.character_time / 2):
                raise ConnectionError("the instrument sends lines unasked; give its parameters no query")
        self._prompt, self._buffer = self._buffer, b""

    def _rest_of_line(self) -> str | None:
        begun = self._buffer.strip() and self._buffer != self._prompt
        return self.next_line(2 * PORT_TIMEOUT + self.character_time) if begun else None

    def ask(self, query: str) -> str | None:
        """Returns the first line that is not the query's echo. After None, a reply is owed: call `resynchronise`."""
        self.drain()
        began = time.monotonic()
        self._asked.append(query)
        self._send(query)
        reply = self.next_line(self._timeout)
        if reply is not None and _is_echo(reply, query):
            self._echoes_queries, reply = True, self.next_line(self._timeout)
        self.latency = time.monotonic() - began
        self._end_exchange(began, owed=reply is None)
        return reply

    def _end_exchange(self, began: float, *, owed: bool) -> None:
        if owed:
            self._owed_since, self.owed = self._owed_since if self.owed else began, self.owed + 1
        else:
            self._sent_by = 0.0  # a terminal server or a USB port may be faster than its baud rate says

    def command(self, text: str, value: float | str) -> None:
        """Sends a write. Its echo, the whole line or only the value, may arrive at any later time."""
        self.disturbed_at = now = time.monotonic()
        forms = {text if number_of(text) is None else number_of(text) or 0.0, value}
        self._echoes.extend((form, now + LATEST_ECHO) for form in forms)
        self._send(text)

    def reply_to_command(self, text: str, *, expected: bool) -> str | None:
        """Returns the reply. An echo counts as the reply, unless more follows or the instrument echoes everything."""
        began, reply = time.monotonic(), self.next_line(self._timeout)
        if reply is not None and self.claim_echo(reply) and _is_echo(reply, text):
            more = self.next_line(self._timeout)
            reply = reply if more is None and not self._echoes_queries else more
            if more is not None:
                self.claim_echo(more)
        self._end_exchange(began, owed=reply is None and expected)
        return reply

    def claim_echo(self, line: str) -> bool:
        """Whether the line could be a write's echo. A write's line and its value each match only once."""
        while self._echoes and self._echoes[0][1] < time.monotonic():
            self._echoes.popleft()
        number = number_of(line.lstrip("> ")) if self._echoes else None
        for echo in self._echoes:
            if _is_echo(line, echo[0], remark=True) if isinstance(echo[0], str) else number == echo[0]:
                self._echoes.remove(echo)
                return True
        return False

    def _is_query(self, line: str) -> bool:
        return any(_is_echo(line, query) for query in self._asked)

    def resynchronise(self, probes: Sequence[str]) -> None:
        """Discards late replies until none can be outstanding. Raises if the instrument answers no probe."""
        heard = self._discard(self._timeout)
        for probe in probes[:2]:
            if not heard:
                self.owed += 1
                self._asked.append(probe)
                self._send(probe)
                heard = self._discard(self._timeout, once=True)
        if probes and not heard:
            raise TimeoutError(f"no answer from the instrument within {self._timeout:g} s")
        # Some replies may never come. Replies keep their order, so wait somewhat longer than the late one took.
        if heard:
            self._discard(min(1.5 * (time.monotonic() - self._owed_since), LONGEST_QUIET * self._timeout))
        self.owed, self.disturbed_at = 0, time.monotonic()

    def _discard(self, quiet: float, *, once: bool = False) -> bool:
        heard, echoes = False, 0
        while self.owed and not (heard and once) and (line := self.next_line(quiet)) is not None:
            if not self._is_query(line) or (echoes := echoes + 1) > len(self._asked):
                self.owed, heard = self.owed - 1, True
        return heard


def _is_echo(line: str, sent: str, *, remark: bool = False) -> bool:
    """Whether the line echoes `sent`, in any case and after any prompt. `remark` allows words such as OK around it."""
    before, found, after = " ".join(line.casefold().split()).rpartition(" ".join(sent.casefold().split()) or "\n")
    if remark:
        return bool(found and re.fullmatch(r"(\D*\W)?", before) and re.fullmatch(r"([^\w.]\D*)?", after))
    return bool(found and not after and re.fullmatch(r"(\w*[>$#] ?)*", before))


def _text(line: bytes) -> str:
    try:
        return line.decode().strip()
    except UnicodeError:
        return line.decode("latin-1").strip()
