"""Tells our own commands from a device's messages, which a broker delivers in just the same way."""

import threading
import time
from dataclasses import dataclass, field
from weakref import WeakSet

_lock = threading.Lock()
_connections: "WeakSet[OwnCommands]" = WeakSet()  # of every link of this process


@dataclass(eq=False)
class Copy:
    """A command that the broker is to deliver to one of our connections."""

    topic: str
    payload: bytes
    due: float
    came: threading.Event = field(default_factory=threading.Event)


class OwnCommands:
    """Of one connection. A command comes back once, so a second message like it is the device's."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._place: object = None
        self._copies: list[Copy] = []

    def join(self, place: object) -> None:
        """`place` is the same for all connections to one broker."""
        with _lock:
            self._place = place
            _connections.add(self)

    def leave(self) -> None:
        with _lock:
            _connections.discard(self)

    def announce(self, topic: str, payload: bytes) -> Copy:
        """Called before a command is published. Returns this connection's copy."""
        with _lock:
            for each in {self, *_connections}:
                if each._place == self._place:
                    each._copies.append(Copy(topic, payload, time.monotonic() + each._timeout))
            return self._copies[-1]

    def claim(self, topic: str, payload: bytes | bytearray) -> bool:
        """Whether a message that has just come is one of ours."""
        if not self._copies:
            return False
        with _lock:
            if copy := next((each for each in self._copies if (each.topic, each.payload) == (topic, payload)), None):
                self._copies.remove(copy)
                copy.came.set()
        return copy is not None

    def give_up(self, asked: float) -> None:
        """The broker has answered a request of that time, so it has dropped the copies that were due before."""
        with _lock:
            self._copies = [copy for copy in self._copies if copy.due > asked]
