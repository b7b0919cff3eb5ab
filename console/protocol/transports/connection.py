"""Keeps a channel to the process open, with one thread reading it and one writing."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from console.language.faults import cause_of
from console.protocol.codec import LineSplitter, ProtocolError, without_password
from console.protocol.transports.channels import Channel, Opener

FIRST_RETRY = 0.5
LONGEST_RETRY = 4.0
MOST_KEPT = 2000  # lines in `traffic`


@dataclass(frozen=True)
class Opened:
    """A channel is open. Each channel has a new `generation`, and lines meant for one never go to the next."""

    generation: int


@dataclass(frozen=True)
class Received:
    lines: list[str]


@dataclass(frozen=True)
class Closed:
    reason: str


class Connection:
    def __init__(self, opener: Opener, deliver: Callable[[Opened | Received | Closed], None]) -> None:
        self._opener, self._deliver = opener, deliver
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._generation = 0
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._writer: threading.Thread | None = None
        self._reader = threading.Thread(target=self._run, name="process reader", daemon=True)
        self.channel: Channel | None = None
        self.traffic: deque[tuple[float, bool, str]] = deque(maxlen=MOST_KEPT)  # time, whether outgoing, line

    def start(self) -> None:
        self._reader.start()

    def send(self, generation: int, lines: list[str]) -> None:
        with self._lock:
            if generation == self._generation:
                self._note(lines, outgoing=True)
                self._outgoing.put("".join(line + "\n" for line in lines).encode("ascii"))

    def _note(self, lines: list[str], *, outgoing: bool) -> None:
        now = time.time()
        self.traffic.extend([(now, outgoing, without_password(line[:160])) for line in lines[-MOST_KEPT:]])

    def drop(self, generation: int) -> None:
        """Abandons the channel, and whatever it has not sent. A new channel is then opened."""
        with self._lock:
            if generation == self._generation and self.channel:
                self.channel.interrupt(gently=False)

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            self._outgoing.put(None)
            channel, writer = self.channel, self._writer
        if channel and writer:
            writer.join(1.0)
            channel.interrupt(gently=not writer.is_alive())
        if self._reader.ident:
            self._reader.join(5.0)

    def _run(self) -> None:
        pause = FIRST_RETRY
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                reason = self._serve(self._opener())
            except (OSError, ValueError) as error:
                reason = f"cannot reach the process: {cause_of(error)}"
            if not self._stopping.is_set():
                self._deliver(Closed(reason))
            pause = FIRST_RETRY if time.monotonic() - began > LONGEST_RETRY else pause
            self._stopping.wait(pause)
            pause = min(pause * 1.5, LONGEST_RETRY)

    def _serve(self, channel: Channel) -> str:
        outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        writer = threading.Thread(target=self._write, args=(channel, outgoing), name="process writer", daemon=True)
        writer.start()
        with self._lock:
            self._generation += 1
            self.channel, self._outgoing, self._writer = channel, outgoing, writer
        reason, splitter = "", LineSplitter()
        try:
            if not self._stopping.is_set():
                self._deliver(Opened(self._generation))
                while data := channel.read():
                    if lines := splitter.feed(data):
                        self._note(lines, outgoing=False)
                        self._deliver(Received(lines))
        except (OSError, ProtocolError) as error:
            reason = f"the connection to the process failed: {cause_of(error)}"
        with self._lock:
            self.channel = None
        outgoing.put(None)
        channel.interrupt(gently=self._stopping.is_set())
        writer.join()
        ending = channel.close()
        return reason or ending

    @staticmethod
    def _write(channel: Channel, outgoing: "queue.SimpleQueue[bytes | None]") -> None:
        with suppress(OSError, ValueError):
            while (data := outgoing.get()) is not None:
                channel.write(data)
            return
        channel.interrupt(gently=False)
