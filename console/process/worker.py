"""A thread for slow work. Its results are handed back to the engine's thread."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

Post = Callable[[Callable[[], None]], None]  # has a function called on the engine's thread
Work = tuple[Callable[[], Any], Callable[[Any], None]]


class Worker:
    def __init__(self, name: str, post: Post) -> None:
        self._post, self._jobs = post, queue.SimpleQueue[Work | None]()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def submit(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """Runs `work` on this thread. `then` gets its result, or the exception that it raised."""
        if not self._thread.ident:
            self._thread.start()
        self._jobs.put((work, then))

    def close(self) -> None:
        self._jobs.put(None)

    def _run(self) -> None:
        while job := self._jobs.get():
            work, then = job
            try:
                result = work()
            except Exception as error:
                result = error
            self._post(partial(then, result))
