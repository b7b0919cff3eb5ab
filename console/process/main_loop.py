"""The process's main loop. It gives each console its turn at the engine, and cuts off those that misbehave."""

import logging
import math
import queue
import signal
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from console import memory_tuning
from console.plant.logs import watch_threads
from console.plant.plant import Plant
from console.process.engine import Engine
from console.process.links.events import Event
from console.process.serving.connection import ConsoleConnection
from console.protocol.codec import without_password
from console.protocol.transports.channels import Channel

TURN = 0.002  # seconds for one console's lines, while other consoles wait
STALL = 2.5  # a turn that comes this late shows that the process itself stood still
WRITES_TIMEOUT = 3.0  # at shutdown, seconds for the writes under way to be answered
RELEASE_TIMEOUT = 3.0  # at shutdown, seconds for the last releases to be sent
SLEWED_RELEASE_TIMEOUT = 120.0  # extra seconds for a release that must ramp at its parameter's slew rate
log = logging.getLogger(__name__)


class MainLoop:
    """With `still`, a simulated plant's clock runs only on request, so that every run starts from the same state."""

    def __init__(
        self, plant: Plant, data: Path, *, still: bool = False, private: bool = False, strict: bool = False
    ) -> None:
        self._inbox: queue.SimpleQueue[Event | Callable[[], None] | None] = queue.SimpleQueue()
        self.engine = Engine(
            plant, data, self._inbox.put, time.monotonic, time.time, records=not still, private=private, strict=strict
        )
        watch_threads(lambda name, cause: self._inbox.put(partial(self.engine.live.note_failed_thread, name, cause)))
        self.connections: list[ConsoleConnection] = []
        self._closing_threads: list[threading.Thread] = []
        self._stopping, self._checked_at = False, time.monotonic()
        if still:
            self.engine.live.set_speed(math.inf if plant.simulated else 1.0, time.monotonic())
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._stop)

    def _wake(self) -> None:
        self._inbox.put(None)

    def _stop(self, *_: object) -> None:
        self._stopping = True
        self._wake()

    def admit(
        self, channel: Channel, host: str, then: Callable[[ConsoleConnection], None] | None = None, *, own: bool = False
    ) -> None:
        """Adds a console, from any thread. `then` is called on the main loop's thread, before any line is served."""

        def add() -> None:
            self.connections.append(connection := ConsoleConnection(channel, host, self._wake, own=own))
            if then and not self._stopping:
                then(connection)

        if own:
            add()
        else:
            self._inbox.put(add)

    def run(self, *, forever: bool) -> None:
        """Runs until a signal. Without `forever`, it also ends once the last console has left and nothing is held."""
        engine = self.engine
        memory_tuning.end()
        for runner in engine.live.runners.values():
            runner.start()
        while True:
            while (forever or self.connections) and not self._stopping:
                self._turn(math.inf)
            self._run_while(lambda: any(s.unanswered_changes for s in engine.views.sessions), lambda: WRITES_TIMEOUT)
            if engine.stores.audit and self.connections:
                engine.stores.audit.wait(engine.stores.audit.added, 1.0)
                self._turn(0)
            for connection in self.connections[:]:
                self.dismiss(connection, "the process has been stopped")
            engine.live.control.begin_shutdown()
            self._run_while(
                lambda: engine.unfinished and (self._stopping or not self.connections),
                lambda: RELEASE_TIMEOUT + (SLEWED_RELEASE_TIMEOUT if engine.live.control.releasing else 0.0),
            )
            if self._stopping or not self.connections:
                return

    def close(self) -> None:
        self.engine.close()
        for thread in self._closing_threads:
            thread.join(1)

    def _run_while(self, needed: Callable[[], bool], timeout: Callable[[], float]) -> None:
        began = time.monotonic()
        while needed() and time.monotonic() < began + timeout():
            self._turn(time.monotonic() + 0.1)

    def _turn(self, deadline: float) -> None:
        due = min(self.engine.tick(), deadline)
        for connection in self.connections:
            connection.outbox.flush()
            due = min(due, time.monotonic() + 0.002) if connection.lines else due
        try:
            first = self._inbox.get(timeout=max(0.0, due - time.monotonic()))
        except queue.Empty:
            first = None
        for item in [first, *(self._inbox.get() for _ in range(min(self._inbox.qsize(), 200)))]:
            if item is not None:
                self.engine.handle(item)
        for connection in [connection for connection in self.connections if connection.lines or connection.ended]:
            self._serve(connection)
        if (now := time.monotonic()) - self._checked_at >= 0.25:
            for connection in self.connections[:]:
                if now - self._checked_at > STALL:
                    connection.restart_timeouts(now)
                elif cause := connection.reason_to_cut_off(now):
                    self.dismiss(connection, f"it cut this console off, since {cause}")
            self._checked_at = now

    def _serve(self, connection: ConsoleConnection) -> None:
        ended, now = connection.ended, time.monotonic()
        ends = now + TURN * (1 if len(self.connections) > 1 else 10)
        connection.broken |= ended and now - self._checked_at > STALL  # the console gave up, so do not obey it late
        while not self._stopping and (line := connection.take(now)) is not None:
            try:
                self.engine.receive(connection.client, line)
            except Exception:  # one console's line must not end the plant's process
                log.exception("a request failed: %s", without_password(line)[:200])
                connection.trouble, connection.broken = "one of its requests could not be served", True
            if (now := time.monotonic()) >= ends:
                self._wake()
                break
        if cause := connection.reason_to_cut_off(self._checked_at):
            self.dismiss(connection, f"it cut this console off, since {cause}")
        elif connection.broken or (ended and not connection.lines):
            self.dismiss(connection, "" if connection.own and len(self.connections) > 1 else None)

    def dismiss(self, connection: ConsoleConnection, reason: str | None) -> None:
        if reason:
            log.warning("%s is told: %s", connection.client.host or "a console", reason)
        self.connections.remove(connection)
        self.engine.end_session(connection.client)
        self._closing_threads = [*filter(threading.Thread.is_alive, self._closing_threads), connection.hang_up(reason)]
