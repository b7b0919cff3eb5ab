"""One console's connection to the hub: a thread reads it, another writes it, and its limits are kept here."""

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
REFUSAL_COST = 40  # lines, since each is stored
MOST_WAITING = 2000  # lines; past that it is not read
MOST_UNPACED = 200  # lines that may wait while it is over its rate
MOST_NONSENSE = 50
GREETING, SILENCE, SLOWEST = 10.0, 30.0, 10.0


class ConsoleConnection:
    """The console that started this process is `own`, and has no limits."""

    def __init__(self, channel: Channel, host: str, wake: Callable[[], None], *, own: bool = False) -> None:
        self.channel, self.own, self._wake = channel, own, wake
        self.lines: deque[str] = deque()
        self.ended = self.broken = False  # no more will come; and what has come is not to be carried out
        self.trouble = ""
        self.outbox = Outbox(channel.write, self._lose)
        self.client = Client(self.outbox.write, host, lambda: self.outbox.congested, shared=not own)
        self._allowance = BURST
        self._came = self._heard = self._counted = time.monotonic()
        self._reader = threading.Thread(target=self._read, name="input", daemon=True)
        self._reader.start()

    def _lose(self) -> None:
        self.ended = self.broken = True
        self._wake()

    def _read(self) -> None:
        splitter = codec.LineSplitter()
        try:
            while not self.broken and (data := self.channel.read()):
                self.lines += splitter.feed(data)
                self._heard = time.monotonic()
                self._wake()
                while len(self.lines) > MOST_WAITING and not self.broken:
                    time.sleep(0.01)
        except (OSError, codec.ProtocolError) as error:
            self.trouble, self.broken = "" if isinstance(error, OSError) else str(error), True
        self.ended = True
        self._wake()

    def take(self, now: float) -> str | None:
        """Its next line, unless it is over its rate."""
        if self.broken or not self.lines:
            return None
        spent, self.client.refusals = REFUSAL_COST * self.client.refusals, 0
        self._allowance = min(self._allowance + RATE * (now - self._counted), BURST) - spent
        self._counted = now
        if self._allowance < 1 and not self.own:
            if len(self.lines) > MOST_UNPACED:
                self.trouble = f"it sent more than {RATE:g} lines a second"
            return None
        self._allowance -= 1
        line = self.lines.popleft()
        if self.client.session is None and " HTTP/" in line:  # a web page must not get a browser to send commands
            self.trouble, self.broken = "this is not a web server", True
        return None if self.broken else line

    def fault(self, now: float) -> str:
        """Why it must be cut off."""
        if self.own or self.trouble:
            return self.trouble
        if self.client.nonsense > MOST_NONSENSE:
            return f"it sent {MOST_NONSENSE} lines that cannot be read"
        if self.client.session is None and now - self._came > GREETING:
            return "it did not greet"
        if self.client.beats and now - self._heard > SILENCE:
            return f"it was silent for {SILENCE:g} s"
        return f"it was {SLOWEST:g} s behind with its reading" * (self.outbox.lag(now) > SLOWEST)

    def excuse(self, now: float) -> None:
        """It was the process that stood still."""
        self._came = self._heard = now

    def hang_up(self, reason: str | None) -> threading.Thread:
        """What has been answered still goes out, if it can do so at once."""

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
