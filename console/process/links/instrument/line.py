"""Lines of text over a serial port, to an instrument whose replies do not say what they answer."""

import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from console.plant.links.device_numbers import number_of
from console.plant.links.kinds import InstrumentOptions
from console.protocol.transports.serial_line import SerialLine, read_some

if TYPE_CHECKING:
    import serial

MOST_LINE_BYTES = 4096
MOST_ARRAY_BYTES = 2**18  # of a line, on a link that has an array
TOO_LONG = "(a line past the limit)"  # known by its identity
SLICE = 0.02
LONGEST_QUIET = 5  # time-outs
LATEST_ECHO = 60.0
MOST_ECHOES = 200


class InstrumentLine:
    def __init__(
        self, line: SerialLine, options: InstrumentOptions, timeout: float, limit: int, alive: Callable[[], None]
    ) -> None:
        self._line, self._options, self._timeout, self.limit, self._alive = line, options, timeout, limit, alive
        self.character_time = line.character_time
        self._port: serial.Serial | None = None
        self._buffer = self._prompt = b""
        self.owed = 0  # replies that may still come. It outlasts the connection, as they can.
        self._owed_since = self._sent_by = 0.0
        self._asked: deque[str] = deque(maxlen=4)
        self._echoes: deque[tuple[str | float, float]] = deque(maxlen=MOST_ECHOES)  # of writes, each with its end
        self._echoes_queries = False
        self.latency = 0.0  # of the last reply
        self.disturbed_at = -float("inf")  # by a write, or by a line that nobody asked for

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
        """A line counts only once its end has come. Empty ones are skipped.

        The time that characters take on the wire, in either direction, does not count against the patience.
        """
        assert self._port
        end, overdue, count = self._options.reply_end.encode() or b"\n", 0, 0
        deadline = max(time.monotonic(), self._sent_by) + self.character_time + patience if patience > 0 else 0.0
        while True:
            line, ended, rest = (
                self._buffer if self._options.reply_end else self._buffer.replace(b"\r", end)
            ).partition(end)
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
                # Few instruments fill the line, so each character gets twice its time, but none is saved up.
                longest = time.monotonic() + self._timeout + 2 * self.character_time
                deadline = max(deadline, min(deadline + 2 * len(data) * self.character_time, longest))

    def _send(self, text: str) -> None:
        assert self._port
        data = (text + self._options.line_end).encode("ascii")
        self._sent_by = max(self._sent_by, time.monotonic()) + len(data) * self.character_time
        self._port.write(data)

    def drain(self) -> None:
        """Whatever came unasked answers nothing, and nor does the rest of a line that has begun."""
        deadline = time.monotonic() + self._timeout
        while (line := self.next_line(0) or self._rest_of_line()) is not None:
            if not (self._is_query(line) or self.claim_echo(line)):
                self.disturbed_at = time.monotonic()
            if time.monotonic() > (deadline := deadline + len(line) * self.character_time / 2):
                raise ConnectionError("the instrument sends lines unasked; give its parameters no query")
        self._prompt, self._buffer = self._buffer, b""

    def _rest_of_line(self) -> str | None:
        begun = self._buffer.strip() and self._buffer != self._prompt
        return self.next_line(2 * SLICE + self.character_time) if begun else None

    def ask(self, query: str) -> str | None:
        """The first line that is no echo of the query; or nothing, and the line is then out of step."""
        self.drain()
        began = time.monotonic()
        self._asked.append(query)
        self._send(query)
        reply = self.next_line(self._timeout)
        if reply is not None and _repeats(reply, query):
            self._echoes_queries, reply = True, self.next_line(self._timeout)
        self.latency = time.monotonic() - began
        self._settle(began, owed=reply is None)
        return reply

    def _settle(self, began: float, *, owed: bool) -> None:
        if owed:
            self._owed_since, self.owed = self._owed_since if self.owed else began, self.owed + 1
        else:
            self._sent_by = 0.0  # a terminal server or a USB port may be faster than its baud rate says

    def command(self, text: str, value: float | str) -> None:
        """Sends a write, whose line or bare value may come back at any time."""
        self.disturbed_at = now = time.monotonic()
        forms = {text if number_of(text) is None else number_of(text) or 0.0, value}
        self._echoes.extend((form, now + LATEST_ECHO) for form in forms)
        self._send(text)

    def reply_to_command(self, text: str, *, expected: bool) -> str | None:
        """The echo is the reply, unless this instrument echoes everything or has more to say."""
        began, reply = time.monotonic(), self.next_line(self._timeout)
        if reply is not None and self.claim_echo(reply) and _repeats(reply, text):
            more = self.next_line(self._timeout)
            reply = reply if more is None and not self._echoes_queries else more
            if more is not None:
                self.claim_echo(more)
        self._settle(began, owed=reply is None and expected)
        return reply

    def claim_echo(self, line: str) -> bool:
        """Whether the line could be a write's echo. Each write accounts for its line once, and for its value once."""
        while self._echoes and self._echoes[0][1] < time.monotonic():
            self._echoes.popleft()
        number = number_of(line.lstrip("> ")) if self._echoes else None
        for echo in self._echoes:
            if _repeats(line, echo[0], remark=True) if isinstance(echo[0], str) else number == echo[0]:
                self._echoes.remove(echo)
                return True
        return False

    def _is_query(self, line: str) -> bool:
        return any(_repeats(line, query) for query in self._asked)

    def get_in_step(self, probes: Sequence[str]) -> None:
        """Throws replies away until none can be outstanding. Raises if the instrument answers no probe."""
        heard = self._discard(self._timeout)
        for probe in probes[:2]:
            if not heard:
                self.owed += 1
                self._asked.append(probe)
                self._send(probe)
                heard = self._discard(self._timeout, once=True)
        if probes and not heard:
            raise TimeoutError(f"no answer from the instrument within {self._timeout:g} s")
        # Some may never come. Replies keep their order, so a silence longer than this one took ends the doubt.
        if heard:
            self._discard(min(1.5 * (time.monotonic() - self._owed_since), LONGEST_QUIET * self._timeout))
        self.owed, self.disturbed_at = 0, time.monotonic()

    def _discard(self, quiet: float, *, once: bool = False) -> bool:
        heard, echoes = False, 0
        while self.owed and not (heard and once) and (line := self.next_line(quiet)) is not None:
            if not self._is_query(line) or (echoes := echoes + 1) > len(self._asked):
                self.owed, heard = self.owed - 1, True
        return heard


def _repeats(line: str, sent: str, *, remark: bool = False) -> bool:
    """An echo may be in the other case, and follow a prompt. With `remark`, words such as OK may stand around it."""
    before, found, after = " ".join(line.casefold().split()).rpartition(" ".join(sent.casefold().split()) or "\n")
    if remark:
        return bool(found and re.fullmatch(r"(\D*\W)?", before) and re.fullmatch(r"([^\w.]\D*)?", after))
    return bool(found and not after and re.fullmatch(r"(\w*[>$#] ?)*", before))


def _text(line: bytes) -> str:
    try:
        return line.decode().strip()
    except UnicodeError:
        return line.decode("latin-1").strip()
