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
from console.protocol.codec import concealed
from console.protocol.transports.channels import Channel

TURN = 0.002  # for one console's lines, while others wait
STALL = 2.5  # a turn that comes this late shows that the process itself stood still
LAST_ANSWERS = 3.0  # for the writes under way when it is told to stop
WIND_UP = 3.0  # for the last releases to get out
LONGEST_RELEASE = 120.0  # and for one that has to keep to a slew
log = logging.getLogger(__name__)


class MainLoop:
    """With `still`, a simulated plant's clock waits to be asked, so that every run starts from the same state."""

    def __init__(
        self, plant: Plant, data: Path, *, still: bool = False, private: bool = False, strict: bool = False
    ) -> None:
        self._inbox: queue.SimpleQueue[Event | Callable[[], None] | None] = queue.SimpleQueue()
        self.engine = Engine(
            plant, data, self._inbox.put, time.monotonic, time.time, records=not still, private=private, strict=strict
        )
        watch_threads(lambda name, cause: self._inbox.put(partial(self.engine.live.note_failed_thread, name, cause)))
        self.callers: list[ConsoleConnection] = []
        self._leaving: list[threading.Thread] = []
        self._stopping, self._checked = False, time.monotonic()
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
        """From any thread. `then` is called on the hub's, before any line is served."""

        def add() -> None:
            self.callers.append(caller := ConsoleConnection(channel, host, self._wake, own=own))
            if then and not self._stopping:
                then(caller)

        add() if own else self._inbox.put(add)

    def run(self, *, forever: bool) -> None:
        """Until a signal, or unless `forever` until the last console has gone and all is let go."""
        engine = self.engine
        memory_tuning.end()
        for runner in engine.live.runners.values():
            runner.start()
        while True:
            while (forever or self.callers) and not self._stopping:
                self._turn(math.inf)
            self._linger(lambda: any(session.changes for session in engine.views.sessions), lambda: LAST_ANSWERS)
            if engine.stores.audit and self.callers:
                engine.stores.audit.wait(engine.stores.audit.added, 1.0)
                self._turn(0)
            for caller in self.callers[:]:
                self.dismiss(caller, "the process has been stopped")
            engine.live.control.wind_up()
            self._linger(
                lambda: engine.unfinished and (self._stopping or not self.callers),
                lambda: WIND_UP + LONGEST_RELEASE * engine.live.control.releasing,
            )
            if self._stopping or not self.callers:
                return

    def close(self) -> None:
        self.engine.close()
        for thread in self._leaving:
            thread.join(1)

    def _linger(self, needed: Callable[[], bool], longest: Callable[[], float]) -> None:
        began = time.monotonic()
        while needed() and time.monotonic() < began + longest():
            self._turn(time.monotonic() + 0.1)

    def _turn(self, deadline: float) -> None:
        due = min(self.engine.tick(), deadline)
        for caller in self.callers:
            caller.outbox.flush()
            due = min(due, time.monotonic() + 0.002) if caller.lines else due
        try:
            first = self._inbox.get(timeout=max(0.0, due - time.monotonic()))
        except queue.Empty:
            first = None
        for item in [first, *(self._inbox.get() for _ in range(min(self._inbox.qsize(), 200)))]:
            if item is not None:
                self.engine.handle(item)
        for caller in [caller for caller in self.callers if caller.lines or caller.ended]:
            self._serve(caller)
        if (now := time.monotonic()) - self._checked >= 0.25:
            for caller in self.callers[:]:
                if now - self._checked > STALL:
                    caller.excuse(now)
                elif fault := caller.fault(now):
                    self.dismiss(caller, f"it cut this console off, since {fault}")
            self._checked = now

    def _serve(self, caller: ConsoleConnection) -> None:
        ended, now = caller.ended, time.monotonic()
        ends = now + TURN * (1 if self.callers[1:] else 10)
        caller.broken |= ended and now - self._checked > STALL  # it has given up, and must not be obeyed late
        while not self._stopping and (line := caller.take(now)) is not None:
            try:
                self.engine.receive(caller.client, line)
            except Exception:  # one console's line must not end the plant's process
                log.exception("a request failed: %s", concealed(line)[:200])
                caller.trouble, caller.broken = "a request of its could not be served", True
            if (now := time.monotonic()) >= ends:
                self._wake()
                break
        if fault := caller.fault(self._checked):
            self.dismiss(caller, f"it cut this console off, since {fault}")
        elif caller.broken or (ended and not caller.lines):
            self.dismiss(caller, "" if caller.own and self.callers[1:] else None)

    def dismiss(self, caller: ConsoleConnection, reason: str | None) -> None:
        if reason:
            log.warning("%s is told: %s", caller.client.host or "a console", reason)
        self.callers.remove(caller)
        self.engine.end_session(caller.client)
        self._leaving = [*filter(threading.Thread.is_alive, self._leaving), caller.hang_up(reason)]
