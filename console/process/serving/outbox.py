"""Lines on their way to a console. The engine never waits for them, so a stalled console cannot stall the plant."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

CONGESTED = 256 * 2**10  # past this many bytes, values wait and merge
FLUSH_BYTES = 32 * 2**10  # past this many bytes, sending starts before the end of the engine's turn
MOST_BYTES = 64 * 2**20


class Outbox:
    """`send` may block. `lost` is called once nothing more can be delivered."""

    def __init__(self, send: Callable[[bytes], object], lost: Callable[[], None]) -> None:
        self._send, self._lost = send, lost
        self._ready = threading.Condition()
        self._waiting = bytearray()
        self._open = True
        self._sending_since: float | None = None
        self._thread = threading.Thread(target=self._run, name="output", daemon=True)
        self._thread.start()

    @property
    def congested(self) -> bool:
        return len(self._waiting) > CONGESTED

    def lag(self, now: float) -> float:
        since = self._sending_since
        return 0.0 if since is None else now - since

    def write(self, lines: list[str]) -> None:
        with self._ready:
            if self._open:
                self._waiting += "\n".join([*lines, ""]).encode("ascii")
                if len(self._waiting) > MOST_BYTES:
                    self._give_up()
                elif len(self._waiting) > FLUSH_BYTES:  # a console must not take a long turn for silence
                    self._ready.notify()

    def flush(self) -> None:
        if self._waiting:
            with self._ready:
                self._ready.notify()

    def close(self, timeout: float) -> bool:
        """Lets the waiting lines go out. Returns whether the writing thread has ended within the timeout."""
        with self._ready:
            self._open = False
            self._ready.notify()
        self._thread.join(timeout)
        return not self._thread.is_alive()

    def _give_up(self) -> None:
        with self._ready:
            was_open, self._open, self._waiting = self._open, False, bytearray()
        if was_open:
            self._lost()

    def _run(self) -> None:
        with suppress(OSError):
            while True:
                with self._ready:
                    self._ready.wait_for(lambda: self._waiting or not self._open)
                    data, self._waiting = bytes(self._waiting), bytearray()
                if not data:
                    return
                self._sending_since = time.monotonic()
                self._send(data)
                self._sending_since = None
        self._give_up()
