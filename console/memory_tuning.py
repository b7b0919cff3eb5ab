"""Tunes memory for the start of a program, and then for months of running."""

import ctypes
import gc
import sys
import threading
import time
from functools import cache

TRIM_PERIOD = 20.0
_USUAL = gc.get_threshold()


def begin() -> None:
    """Starting makes many objects and next to no garbage, so a quarter of its time would go into looking for some."""
    gc.set_threshold(200_000, *_USUAL[1:])


def end() -> None:
    """What is loaded by now stays, and need not be searched again and again."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
    _keep_trimming()


@cache
def _keep_trimming() -> None:
    """glibc keeps what each thread has freed, so each flood or long question would leave the program larger."""
    if sys.platform != "linux" or not (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        return

    def run() -> None:
        while True:
            time.sleep(TRIM_PERIOD)
            trim(0)

    threading.Thread(target=run, name="trim", daemon=True).start()
