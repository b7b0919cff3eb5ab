"""Writes the log files in a plant's data folder, and reports a thread that has failed."""

import logging
import threading
import time
from collections.abc import Callable
from logging.handlers import RotatingFileHandler
from pathlib import Path

MOST_BYTES = 2 * 2**20


def start_log(path: Path) -> None:
    """Sends the package's log to this file. A folder that cannot be written never stops the plant."""
    logger = logging.getLogger("console")
    logger.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a full disk must not print a traceback for each record
    handler: logging.Handler
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(path, maxBytes=MOST_BYTES, backupCount=3, encoding="utf-8")
    except OSError:
        handler = logging.NullHandler()
    formatter = logging.Formatter("%(asctime)sZ %(levelname)s %(name)s: %(message)s", "%Y-%m-%dT%H:%M:%S")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    for old in [other for other in logger.handlers if isinstance(other, RotatingFileHandler)]:  # of the previous plant
        logger.removeHandler(old)
        old.close()
    logger.addHandler(handler)


def watch_threads(on_failure: Callable[[str, str], object]) -> None:
    """Logs each thread that fails, and calls `on_failure` in that thread with its name and the cause."""

    def failed(failure: threading.ExceptHookArgs) -> None:
        name = failure.thread.name if failure.thread else "unknown"
        logging.getLogger("console").error("the thread '%s' failed", name, exc_info=failure.exc_value)
        on_failure(name, f"{failure.exc_type.__name__}: {failure.exc_value}")

    threading.excepthook = failed
