"""Connects the window to the five modules. A watchdog checks that the modules still answer."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count

from PySide6.QtCore import QObject, Qt, QTimer, Signal, Slot

from console.modules.buffer import BufferFull, CircularBuffer
from console.modules.messages import Line, Mode
from console.modules.pipeline import Pipeline, Setup
from console.modules.window_messages import Answer, Failure, Ping

STALL_LIMIT = 3  # beats of the watchdog, one a second
log = logging.getLogger(__name__)


class Session(QObject):
    answered = Signal(object)  # an Answer
    halted = Signal(str)  # why the console is not live; empty once it is again
    beat = Signal()

    def __init__(self, parent: QObject, setup: Setup, theme: str, receive: Callable[[object], None]) -> None:
        super().__init__(parent)
        self._setup, self._receive = setup, receive
        self._tickets = count(1)
        self._open: set[int] = set()
        self._failure = self.trouble = ""
        self._unanswered_beats = 0
        self._running = False
        self._watchdog = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._watchdog.timeout.connect(self._watch)
        self.pipeline = Pipeline(setup, theme)

    def start(self) -> None:
        self._running = True
        self.pipeline.window.ready.connect(self._drain, Qt.ConnectionType.QueuedConnection)
        self.pipeline.start()
        self._watchdog.start(1000)

    def stop(self) -> None:
        if self._running:
            self._running = False
            self._watchdog.stop()
            self.pipeline.stop()
            self.pipeline.window.ready.disconnect(self._drain)

    def renew(self, theme: str, mode: Mode) -> None:
        """Replaces the modules and the process with new ones, which `start` then starts."""
        self.stop()
        self.pipeline = Pipeline(replace(self._setup, mode=mode, sign_in=None), theme)
        self._failure, self._unanswered_beats = "", 0
        self._set_trouble("")

    def new_ticket(self) -> int:
        self._open.add(ticket := next(self._tickets))
        return ticket

    def submit(self, text: str, ticket: int, born: float) -> None:
        """Sends a line to COMPOSE COMMAND. The window never waits, so a full buffer gives an error answer."""
        try:
            if self.trouble:
                raise BufferFull(self.trouble)
            self.pipeline.compose.put(Line(text, ticket, born), timeout=0)
        except BufferFull as error:
            self.answer(Answer(ticket, False, reason=f"not sent: {error}"))

    def answer(self, answer: Answer) -> None:
        if not answer.ticket or answer.ticket in self._open:
            self._open.discard(answer.ticket)
            self.answered.emit(answer)

    def post(self, buffer: CircularBuffer, message: object) -> None:
        try:
            buffer.put(message, timeout=0.2)
        except BufferFull as error:
            self.fail(Failure(buffer.name, str(error)))

    def fail(self, failure: Failure) -> None:
        self._failure = self._failure or f"{failure.module} failed: {failure.cause}"
        self._set_trouble(self._failure)
        for ticket in sorted(self._open):
            self.answer(Answer(ticket, False, reason=f"outcome unknown: {self._failure}", unknown=True))

    @Slot()
    def _drain(self) -> None:
        for message in self.pipeline.window.drain() if self._running else ():
            try:
                match message:
                    case Ping():
                        self._unanswered_beats = 0
                        self._set_trouble(self._failure)
                    case Failure():
                        self.fail(message)
                    case Answer():
                        self.answer(message)
                    case _:
                        self._receive(message)
            except Exception as error:
                log.exception("the window failed")
                self.fail(Failure("The window", f"{type(error).__name__}: {error}"))

    def _watch(self) -> None:
        # Beats are counted, not seconds, so that a machine that was asleep does not look like a stuck module.
        self._watchdog.start(1005 - int(time.time() % 1 * 1000))
        self._unanswered_beats += 1
        if self._unanswered_beats == 1:
            with suppress(BufferFull):
                self.pipeline.compose.put(Ping(), timeout=0)
        elif self._unanswered_beats > STALL_LIMIT and not self.trouble:
            stuck = next((module.objectName() for module in self.pipeline.modules if module.busy), "A module")
            log.error("%s has stopped responding", stuck)
            self._set_trouble(f"{stuck} has stopped responding")
        self.beat.emit()

    def _set_trouble(self, trouble: str) -> None:
        if trouble != self.trouble:
            if trouble:
                with suppress(BufferFull):
                    self.pipeline.compose.put(Line("CANCEL"), timeout=0)  # lets go of whatever is held
            self.trouble = trouble
            self.halted.emit(trouble)
