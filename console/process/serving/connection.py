"""One console's connection to the process. One thread reads it and another writes it. Its limits are checked here."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from console.process.serving.outbox import Outbox
from console.process.serving.session import Client
from console.protocol import codec
from console.protocol.access import Bye
from console.protocol.transports.channels import Channel

RATE, BURST = 2000.0, 20_000.0  # lines a second, and at once
REFUSAL_COST = 40  # a refused request counts as this many lines, since each refusal is stored
MOST_WAITING = 2000  # with more lines waiting than this, the connection is not read
MOST_OVER_RATE = 200  # lines that may wait while the console is over its rate
MOST_UNREADABLE_LINES = 50
GREETING_TIMEOUT, SILENCE_TIMEOUT, MOST_READING_LAG = 10.0, 30.0, 10.0


class ConsoleConnection:
    """The console that started this process is `own`, and has no limits."""

    def __init__(self, channel: Channel, host: str, wake: Callable[[], None], *, own: bool = False) -> None:
        self.channel, self.own, self._wake = channel, own, wake
        self.lines: deque[str] = deque()
        self.ended = False  # no more lines will come
        self.broken = False  # the lines that have come must not be carried out
        self.trouble = ""
        self.outbox = Outbox(channel.write, self._mark_broken)
        self.client = Client(self.outbox.write, host, lambda: self.outbox.congested, shared=not own)
        self._allowance = BURST
        self._connected_at = self._heard_at = self._counted_at = time.monotonic()
        self._reader = threading.Thread(target=self._read, name="input", daemon=True)
        self._reader.start()

    def _mark_broken(self) -> None:
        self.ended = self.broken = True
        self._wake()

    def _read(self) -> None:
        splitter = codec.LineSplitter()
        try:
            while not self.broken and (data := self.channel.read()):
                self.lines += splitter.feed(data)
                self._heard_at = time.monotonic()
                self._wake()
                while len(self.lines) > MOST_WAITING and not self.broken:
                    time.sleep(0.01)
        except (OSError, codec.ProtocolError) as error:
            self.trouble, self.broken = "" if isinstance(error, OSError) else str(error), True
        self.ended = True
        self._wake()

    def take(self, now: float) -> str | None:
        """Returns the console's next line, or None if there is none or the console is over its rate."""
        if self.broken or not self.lines:
            return None
        spent, self.client.refusals = REFUSAL_COST * self.client.refusals, 0
        self._allowance = min(self._allowance + RATE * (now - self._counted_at), BURST) - spent
        self._counted_at = now
        if self._allowance < 1 and not self.own:
            if len(self.lines) > MOST_OVER_RATE:
                self.trouble = f"it sent more than {RATE:g} lines a second"
            return None
        self._allowance -= 1
        line = self.lines.popleft()
        if self.client.session is None and " HTTP/" in line:  # a web page must not get a browser to send commands
            self.trouble, self.broken = "this is not a web server", True
        return None if self.broken else line

    def reason_to_cut_off(self, now: float) -> str:
        """Returns why the console must be cut off, or an empty string."""
        if self.own or self.trouble:
            return self.trouble
        if self.client.unreadable_lines > MOST_UNREADABLE_LINES:
            return f"it sent {MOST_UNREADABLE_LINES} lines that cannot be read"
        if self.client.session is None and now - self._connected_at > GREETING_TIMEOUT:
            return "it did not greet"
        if self.client.sends_beats and now - self._heard_at > SILENCE_TIMEOUT:
            return f"it was silent for {SILENCE_TIMEOUT:g} s"
        return (
            f"it was {MOST_READING_LAG:g} s behind with its reading" if self.outbox.lag(now) > MOST_READING_LAG else ""
        )

    def restart_timeouts(self, now: float) -> None:
        """Call this after the process itself has stalled, so that the console is not blamed for the silence."""
        self._connected_at = self._heard_at = now

    def hang_up(self, reason: str | None) -> threading.Thread:
        """Closes the connection on a new thread. Waiting answers still go out, if they can do so at once."""

        def end() -> None:
            self.channel.interrupt(gently=self.outbox.close(0.5))
            self._reader.join(0 if self.own else 1)
            with suppress(OSError):
                self.channel.close()

        if reason is not None:
            self.outbox.write(codec.encode(Bye(reason)))
        self.ended = self.broken = True
        (thread := threading.Thread(target=end, name="hanging up", daemon=True)).start()
        return thread
