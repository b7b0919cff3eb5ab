"""Where the live plant's records go besides history: the audit trail, a database and a broker."""

from collections.abc import Callable, Iterator
from pathlib import Path

from console.history.audit_writer import AuditWriter
from console.history.postgres_copier import PostgresCopier
from console.process.audit_log import AuditLog, Origin
from console.process.serving.publisher import Publisher
from console.process.worker import Post
from console.process.worlds.live_plant import LivePlant

Trouble = tuple[str, str, str, int]  # a system alarm: its name, kind, text and priority


class Stores:
    """A `private` process has no stores. Only a process that records history feeds the database and the broker."""

    def __init__(self, live: LivePlant, data: Path, post: Post, time: Callable[[], float], *, private: bool) -> None:
        plant, archive = live.plant, live.monitor.archive
        self.audit = None if private else AuditWriter(data, post)
        self.audit_log = live.audit_log = AuditLog(self.audit, "SIMULATED" if plant.simulated else "LIVE", time)
        self.test_audit_log = AuditLog(self.audit, "TEST", time)
        self.copier = copier = PostgresCopier(plant, data) if archive.records and plant.settings.storage else None
        self.publisher = Publisher(plant, data, live.table) if archive.records and plant.settings.publish else None
        if copier:
            archive.shipped = lambda: copier.shipped

    def troubles(self) -> Iterator[Trouble]:
        audit, database, broker = (each.trouble if each else "" for each in (self.audit, self.copier, self.publisher))
        yield "AUDIT", "DISK", audit and f"Equipment is not written, since {audit}", 1
        yield "DATABASE", "LINK", database and f"The database is away, and records wait on disk: {database}", 3
        yield "BROKER", "LINK", broker and f"Values are not being published: {broker}", 3

    def close(self) -> None:
        self.audit_log.note(Origin(text="The process has ended", kind="PROCESS"))
        if self.audit:
            self.audit.close()
        for sender in (self.publisher, self.copier):
            if sender:
                sender.close(5.0)
