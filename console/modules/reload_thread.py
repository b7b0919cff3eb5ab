"""The thread that reloads changed plant files. It polls, since a network share or a container may report no changes."""

import logging
import threading
import time

from console.language.faults import describe_first_fault
from console.modules.messages import Post, Reloaded
from console.plant.catalog import Catalog
from console.plant.reloading import Reload, Reloader

PERIOD, SETTLING_PERIOD = 0.3, 0.06
CPU_SHARE = 0.005  # of one processor core; a very large plant is polled less often
log = logging.getLogger(__name__)


class ReloadThread:
    def __init__(self, catalog: Catalog, post: Post) -> None:
        self._reloader, self._post = Reloader(catalog), post
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="reload", daemon=True)
        self._parameters_changed = False  # the parameter list has changed since the start

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(1)  # a network share may hang

    def _run(self) -> None:
        pause, cost = PERIOD, 0.0
        while not self._stopping.wait(pause):
            began, idle = time.thread_time(), not self._reloader.settling
            try:
                if (reload := self._reloader.look()) and not self._stopping.is_set():
                    self._report(reload)
            except Exception:
                log.exception("the plant's files cannot be reloaded")
            cost += 0.2 * (time.thread_time() - began - cost) * idle
            pause = SETTLING_PERIOD if self._reloader.settling else max(PERIOD, cost / CPU_SHARE)

    def _report(self, reload: Reload) -> None:
        self._parameters_changed |= any(name.casefold().startswith("parameters.") for name in reload.needs_restart)
        if reload.taken:
            self._post.format(Reloaded(reload.catalog, tuple(reload.taken)))
        if reload.faults:
            kept = " (the last good version stays)" * reload.kept
            unread = " (the parameter list is read at the next start)" * ("no parameter" in reload.faults[0].message)
            remark = unread if unread and self._parameters_changed else kept
            self._post.notify(describe_first_fault(reload.faults) + remark, trouble=True)
        if reload.needs_restart:
            self._post.notify(f"{reload.needs_restart[0]} has changed, and takes effect at the next start")
