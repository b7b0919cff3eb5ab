"""The thread around a module's core."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Slot

from console.modules.buffer import BufferFull, CircularBuffer
from console.modules.messages import Core, Send
from console.modules.window_messages import Failure, Ping

log = logging.getLogger(__name__)


class ModuleThread(QThread):
    """Runs one core. `onward` takes a Ping to the next module, and `report` takes a Failure to the window."""

    def __init__(self, inbox: CircularBuffer, core: Core, onward: Send, report: Send) -> None:
        super().__init__()
        self.setObjectName(inbox.name)
        self.inbox, self.core, self._onward, self._report = inbox, core, onward, report
        self._failed = self._working = False

    @property
    def busy(self) -> bool:
        return bool(self.inbox.depth) or self._working

    def run(self) -> None:
        pump = _Pump(self)
        self.inbox.ready.connect(pump.process_batch, Qt.ConnectionType.QueuedConnection)
        self._guarded(self.core.start)
        pump.process_batch()
        self.exec()
        self.inbox.close()
        pump.process_batch()  # what was sent before the end, such as a release, is still carried out
        pump.timer.stop()
        self.inbox.ready.disconnect(pump.process_batch)
        self._guarded(self.core.stop)

    def work(self) -> float | None:
        self._working = True
        for message in self.inbox.drain():
            if isinstance(message, Ping):
                self._guarded(self.core.pinged)
            self._guarded(self._onward if isinstance(message, Ping) else self.core.handle, message)
        due = self._guarded(self.core.tick)
        self._working = False
        return due

    def _guarded(self, call: Callable[..., float | None], *arguments: object) -> float | None:
        try:
            return call(*arguments)
        except Exception as error:
            # The thread goes on, so that a release can still get out, but the window must show the failure.
            if not self._failed:
                self._failed = True
                log.exception("%s failed", self.inbox.name)
                with suppress(BufferFull):
                    self._report(Failure(self.inbox.name, f"{type(error).__name__}: {error}"))
            return None


class _Pump(QObject):
    """Runs the module when a message or its timer is due. It lives in the module's thread, so its slot runs there."""

    def __init__(self, module: ModuleThread) -> None:
        super().__init__()
        self._module = module
        self.timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.process_batch)

    @Slot()
    def process_batch(self) -> None:
        due = self._module.work()
        if due is None:
            self.timer.stop()
        else:
            self.timer.start(math.ceil(1000 * min(max(due - time.monotonic(), 0), 3600)))
