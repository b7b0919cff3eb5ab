"""Puts what happens in one world into the audit trail."""

from collections.abc import Callable
from typing import NamedTuple

from console.history.audit_writer import AuditWriter
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import Value
from console.protocol.messages import Outcome

WRITE_TIMEOUT, RELEASE_TIMEOUT = 1.5, 0.1  # seconds that a write, or a release, waits for its audit entry


class Origin(NamedTuple):
    """Who asked for a change, from where, and with which command. Every later effect of the change carries it."""

    who: str = ""
    place: str = "process"
    text: str = ""
    kind: str = "WRITE"

    def as_kind(self, kind: str, text: str = "") -> "Origin":
        return self._replace(kind=kind, text=text or self.text)


class AuditLog:
    """Without an `AuditWriter`, it records nothing."""

    def __init__(self, audit: AuditWriter | None = None, mode: str = "", time: Callable[[], float] = float) -> None:
        self._audit, self._mode, self._time = audit, mode, time

    def note(self, origin: Origin, name: str = "", old: str = "", new: str = "") -> int:
        texts = (origin.kind, origin.who, origin.place, self._mode, name, old, new, origin.text)
        return self._audit.add(self._time(), *texts) if self._audit else 0

    def change(self, origin: Origin, parameter: Parameter, old: Value | None, new: Value | None) -> int:
        old_text, new_text = ("" if value is None else parameter.spell(value) for value in (old, new))
        return self.note(origin, parameter.name, old_text, new_text)

    def failure(self, origin: Origin, name: str, outcome: Outcome, reason: str) -> None:
        if outcome is not Outcome.OK:
            kind = "REFUSED" if outcome is Outcome.ERROR else "UNKNOWN"
            self.note(origin.as_kind(kind, f"{origin.text}: {reason}"), name)

    def before_write(self, origin: Origin, parameter: Parameter, old: Value | None, new: Value) -> None:
        """Returns once the entry is on disk, or raises. Only a release goes ahead without it."""
        if self._audit is None:
            return
        if origin.kind == "RELEASE":
            self._audit.wait(self.change(origin, parameter, old, new), RELEASE_TIMEOUT)
        elif self._audit.trouble or not self._audit.wait(self.change(origin, parameter, old, new), WRITE_TIMEOUT):
            raise InputError(f"not sent: {self._audit.trouble or 'the disk is too slow to take the audit entry'}")

    def after(self, then: Callable[[], None]) -> None:
        """Calls `then` once the entries so far are on disk. In test mode it does not wait."""
        if self._audit and self._mode != "TEST":
            self._audit.after(then)
        else:
            then()
