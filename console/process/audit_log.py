"""Puts what happens in one world into the audit trail."""

from collections.abc import Callable
from typing import NamedTuple

from console.history.audit_writer import AuditWriter
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import Value
from console.protocol.messages import Outcome

PATIENCE, RELEASE_PATIENCE = 1.5, 0.1


class Origin(NamedTuple):
    """Who wants something, from where, and what. It goes with a change for as long as that has effects."""

    who: str = ""
    place: str = "process"
    text: str = ""
    kind: str = "WRITE"

    def of(self, kind: str, text: str = "") -> "Origin":
        return self._replace(kind=kind, text=text or self.text)


class AuditLog:
    """With no audit, it keeps nothing."""

    def __init__(self, audit: AuditWriter | None = None, mode: str = "", time: Callable[[], float] = float) -> None:
        self._audit, self._mode, self._time = audit, mode, time

    def note(self, origin: Origin, name: str = "", old: str = "", new: str = "") -> int:
        texts = (origin.kind, origin.who, origin.place, self._mode, name, old, new, origin.text)
        return self._audit.add(self._time(), *texts) if self._audit else 0

    def change(self, origin: Origin, parameter: Parameter, old: Value | None, new: Value | None) -> int:
        return self.note(
            origin, parameter.name, *("" if each is None else parameter.spell(each) for each in (old, new))
        )

    def failure(self, origin: Origin, name: str, outcome: Outcome, reason: str) -> None:
        if outcome is not Outcome.OK:
            self.note(origin.of("REFUSED" if outcome is Outcome.ERROR else "UNKNOWN", f"{origin.text}: {reason}"), name)

    def before_write(self, origin: Origin, parameter: Parameter, old: Value | None, new: Value) -> None:
        """Returns once the entry is on disk, or raises. Only a release goes ahead without it."""
        if self._audit is None:
            return
        if origin.kind == "RELEASE":
            self._audit.wait(self.change(origin, parameter, old, new), RELEASE_PATIENCE)
        elif self._audit.trouble or not self._audit.wait(self.change(origin, parameter, old, new), PATIENCE):
            raise InputError(f"not sent: {self._audit.trouble or 'the disk is too slow to take the audit entry'}")

    def after(self, then: Callable[[], None]) -> None:
        """An answer about the live plant waits until its entries are on disk."""
        self._audit.after(then) if self._audit and self._mode != "TEST" else then()
