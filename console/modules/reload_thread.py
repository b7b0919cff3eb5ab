"""The thread that looks for saved files. It asks the disk, since a share or a container may tell of no changes."""

import logging
import threading
import time

from console.language.faults import first_of
from console.modules.messages import Post, Reloaded
from console.plant.catalog import Catalog
from console.plant.reloading import Reload, Reloader

PERIOD, SETTLING = 0.3, 0.06
SHARE = 0.005  # of a core; a very large plant is looked at less often
log = logging.getLogger(__name__)


class ReloadThread:
    def __init__(self, catalog: Catalog, post: Post) -> None:
        self._reloader, self._post = Reloader(catalog), post
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="reload", daemon=True)
        self._listed = False  # the parameter list has changed since the start

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(1)  # a share may hang

    def _run(self) -> None:
        pause, cost = PERIOD, 0.0
        while not self._stopping.wait(pause):
            began, idle = time.thread_time(), not self._reloader.settling
            try:
                if (reload := self._reloader.look()) and not self._stopping.is_set():
                    self._tell(reload)
            except Exception:
                log.exception("the plant's files cannot be reloaded")
            cost += 0.2 * (time.thread_time() - began - cost) * idle
            pause = SETTLING if self._reloader.settling else max(PERIOD, cost / SHARE)

    def _tell(self, reload: Reload) -> None:
        self._listed |= any(name.casefold().startswith("parameters.") for name in reload.too_late)
        if reload.taken:
            self._post.format(Reloaded(reload.catalog, tuple(reload.taken)))
        if reload.faults:
            kept = " (the last good version stays)" * reload.kept
            unread = " (the parameter list is read at the next start)" * ("no parameter" in reload.faults[0].message)
            self._post.notify(first_of(reload.faults) + (unread if unread and self._listed else kept), trouble=True)
        if reload.too_late:
            self._post.notify(f"{reload.too_late[0]} has changed, and takes effect at the next start")
