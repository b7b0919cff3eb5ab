"""The bounded circular buffer that joins two modules."""

import threading

from PySide6.QtCore import QObject, Signal

CAPACITY = 4096
PUT_TIMEOUT = 5.0


class BufferFull(Exception):
    pass


class CircularBuffer(QObject):
    """Signals once when it stops being empty; the reader then drains the whole batch. Nothing is ever overwritten."""

    ready = Signal()

    def __init__(self, name: str, capacity: int = CAPACITY) -> None:
        super().__init__()
        self.name = name
        self._ring: list[object] = [None] * capacity
        self.capacity = capacity
        self._first = self.depth = self.deepest = 0
        self._closed = False
        self._room = threading.Condition()

    def put(self, message: object, timeout: float = PUT_TIMEOUT) -> None:
        """Waits `timeout` seconds for room, then raises BufferFull. After `close`, the message is dropped."""
        with self._room:
            if self.depth == self.capacity and not self._room.wait_for(self._has_room, timeout):
                raise BufferFull(f"{self.name} has {self.depth} messages waiting and takes no more")
            if self._closed:
                return
            self._ring[(self._first + self.depth) % self.capacity] = message
            self.depth += 1
            self.deepest = max(self.deepest, self.depth)
            was_empty = self.depth == 1
        if was_empty:
            self.ready.emit()

    def _has_room(self) -> bool:
        return self._closed or self.depth < self.capacity

    def drain(self) -> list[object]:
        with self._room:
            batch = []
            for _ in range(self.depth):
                batch.append(self._ring[self._first])
                self._ring[self._first] = None
                self._first = (self._first + 1) % self.capacity
            self.depth = 0
            self._room.notify_all()
        return batch

    def close(self) -> None:
        with self._room:
            self._closed = True
            self._room.notify_all()
