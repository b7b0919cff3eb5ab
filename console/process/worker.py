"""A thread for slow work, whose results go back to the engine's."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

Work = tuple[Callable[[], Any], Callable[[Any], None]]


class Worker:
    def __init__(self, name: str, post: Callable[[Callable[[], None]], None]) -> None:
        self._post, self._jobs = post, queue.SimpleQueue[Work | None]()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def do(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """`then` gets the result, or the exception."""
        if not self._thread.ident:
            self._thread.start()
        self._jobs.put((work, then))

    def close(self) -> None:
        self._jobs.put(None)

    def _run(self) -> None:
        while job := self._jobs.get():
            try:
                result = job[0]()
            except Exception as error:
                result = error
            self._post(partial(job[1], result))
