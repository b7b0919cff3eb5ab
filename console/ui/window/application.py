"""Starts Qt, on a screen or off it, and runs the window until it closes."""

import logging
import os
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from types import TracebackType
from typing import TypeVar

from PySide6.QtCore import QMessageLogContext, QSocketNotifier, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication, QWidget

from console import memory_tuning
from console.language.faults import InputError
from console.modules.buffer import BufferFull
from console.modules.messages import Notice
from console.modules.pipeline import Setup
from console.modules.window_messages import Failure
from console.plant.logs import watch_threads
from console.ui.window.main_window import Window

T = TypeVar("T")
log = logging.getLogger(__name__)
_NO_WINDOW = (
    "opconsole: no window can be opened. Either the screen cannot be reached, or Qt lacks a system library such as "
    "libxcb-cursor0; `python3 run.py` finds those. `opconsole shell` needs no screen."
)


def start_qt(*, on_screen: bool) -> QApplication:
    if isinstance(running := QApplication.instance(), QApplication):
        return running
    if not on_screen:
        os.environ.update(QT_QPA_PLATFORM="offscreen", QT_SCALE_FACTOR="1")
    elif sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError("there is no screen; `opconsole shell PLANT` runs the same console without one")
    qInstallMessageHandler(_qt_message)
    sys.setswitchinterval(0.001)  # after each call into Qt, the window waits this long for a busy module
    application = QApplication(["opconsole"])
    application.setStyle("Fusion")
    application.setCursorFlashTime(0)  # a still console should not repaint
    return application


def _qt_message(kind: QtMsgType, context: QMessageLogContext, text: str) -> None:
    log.info("Qt: %s", text)
    if kind is QtMsgType.QtFatalMsg and "platform plugin" in text:
        print(_NO_WINDOW, file=sys.stderr, flush=True)
        os._exit(1)  # Qt would abort as soon as this returns


def show_on_screen(window: QWidget, *, kiosk: bool) -> None:
    screen = QApplication.primaryScreen().availableGeometry()
    window.resize(screen.size())
    if kiosk:
        window.setGeometry(QApplication.primaryScreen().geometry())  # there may be no window manager
        window.showFullScreen()
    else:
        window.showMaximized()
    window.activateWindow()


def run_off_screen(setup: Setup, size: tuple[int, int], make_client: Callable[[Window], T]) -> T:
    application = start_qt(on_screen=False)
    window = Window(setup)
    window.resize(*size)
    window.show()
    client = make_client(window)
    run(application, window)
    return client


def run(application: QApplication, window: Window) -> None:
    """Runs the window. A signal aborts the runs, a second cuts their ON ABORT short, and a third exits at once."""
    signals = 0

    def on_signal(number: int, _: object) -> None:
        nonlocal signals
        signals += 1
        if signals < 3:
            window.leave(abort=True)
        else:
            window.left.emit(False)

    def on_exception(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        log.error("the window failed", exc_info=(kind, error, trace))
        window.session.fail(Failure("The window", f"{kind.__name__}: {error}"))

    def on_failed_thread(name: str, cause: str) -> None:
        notice = Notice(f"The console's {name} thread has failed ({cause}); start the console again", trouble=True)
        with suppress(BufferFull):
            window.session.pipeline.window.put(notice, timeout=1.0)

    # Python runs a signal's handler only when it runs at all, so the signal also wakes Qt through this socket.
    waker, woken = socket.socketpair()
    with waker, woken:
        waker.setblocking(False)
        signal.set_wakeup_fd(waker.fileno())
        notifier = QSocketNotifier(woken.fileno(), QSocketNotifier.Type.Read)
        notifier.activated.connect(lambda: woken.recv(16))
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), on_signal)
        window.left.connect(lambda _: application.exit())
        sys.excepthook = on_exception
        watch_threads(on_failed_thread)
        try:
            memory_tuning.end()
            window.start()
            application.exec()
        finally:
            window.stop()
            notifier.setEnabled(False)
            signal.set_wakeup_fd(-1)
