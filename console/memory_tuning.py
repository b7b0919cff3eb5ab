"""Tunes memory for the start of a program, and then for months of running."""

import ctypes
import gc
import sys
import threading
import time
from functools import cache

TRIM_PERIOD = 20.0
_DEFAULT_THRESHOLDS = gc.get_threshold()


def begin() -> None:
    """Makes garbage collection rare. Starting makes many objects but little garbage, and would lose a quarter to it."""
    gc.set_threshold(200_000, *_DEFAULT_THRESHOLDS[1:])


def end() -> None:
    """Restores garbage collection, and exempts all that is loaded by now, since those objects stay."""
    gc.freeze()
    gc.set_threshold(*_DEFAULT_THRESHOLDS)
    _keep_trimming()


@cache
def _keep_trimming() -> None:
    """Returns freed memory to the system. glibc keeps it, so each burst or long query would grow the program."""
    if sys.platform != "linux" or not (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        return

    def run() -> None:
        while True:
            time.sleep(TRIM_PERIOD)
            trim(0)

    threading.Thread(target=run, name="trim", daemon=True).start()
