"""Tells the process's own commands apart from a device's messages. A broker delivers both in the same way."""

import threading
import time
from dataclasses import dataclass, field
from weakref import WeakSet

_lock = threading.Lock()
_connections: "WeakSet[OwnCommands]" = WeakSet()  # of every link of this process


@dataclass(eq=False)
class Echo:
    """A command of ours that the broker will deliver back to one of our connections."""

    topic: str
    payload: bytes
    due: float
    arrived: threading.Event = field(default_factory=threading.Event)


class OwnCommands:
    """The echoes that one connection expects. A command comes back once, so a second such message is the device's."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._place: object = None
        self._echoes: list[Echo] = []

    def join(self, place: object) -> None:
        """`place` is the same for all connections to one broker."""
        with _lock:
            self._place = place
            _connections.add(self)

    def leave(self) -> None:
        with _lock:
            _connections.discard(self)

    def expect(self, topic: str, payload: bytes) -> Echo:
        """Makes every connection to this broker expect the command, before it is sent. Returns this one's echo."""
        with _lock:
            for connection in {self, *_connections}:
                if connection._place == self._place:
                    connection._echoes.append(Echo(topic, payload, time.monotonic() + connection._timeout))
            return self._echoes[-1]

    def claim(self, topic: str, payload: bytes | bytearray) -> bool:
        """Whether a message that has just come is one of ours."""
        if not self._echoes:
            return False
        with _lock:
            if echo := next((sent for sent in self._echoes if (sent.topic, sent.payload) == (topic, payload)), None):
                self._echoes.remove(echo)
                echo.arrived.set()
        return echo is not None

    def drop_overdue(self, asked: float) -> None:
        """Forgets the echoes due before `asked`. The broker has answered a later request, so it dropped them."""
        with _lock:
            self._echoes = [echo for echo in self._echoes if echo.due > asked]
