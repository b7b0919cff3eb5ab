"""Who may do what: signing in and out, and the roles."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path

from console.language.faults import InputError
from console.language.parameters import ROLES
from console.language.quantities import format_duration
from console.plant import users
from console.process.audit_log import AuditLog, Origin
from console.process.serving.session import Actor, Session
from console.process.worker import Worker
from console.protocol.access import NOT_ALLOWED, SignIn, User
from console.protocol.messages import LIVE, Outcome, Reply

FREE_TRIES_PER_NAME, FREE_TRIES_PER_HOST = 3, 10  # wrong passwords before any wait
LONGEST_WAIT = 60.0
FORGET_AFTER = 900.0  # seconds for which a wrong password counts


class Throttle:
    """Each further wrong password doubles the wait. It counts by host, so that nobody can lock out other hosts."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._failures: dict[tuple[str, ...], tuple[int, float]] = {}

    def wait(self, host: str, name: str) -> float:
        now = self._clock()
        self._failures = {key: entry for key, entry in self._failures.items() if now - entry[1] < FORGET_AFTER}
        waits = [0.0]
        for key, free in (((host, name), FREE_TRIES_PER_NAME), ((host,), FREE_TRIES_PER_HOST)):
            count, last = self._failures.get(key, (0, 0.0))
            if count >= free:
                waits.append(last + min(2 ** min(count - free + 1, 9), LONGEST_WAIT) - now)
        return max(waits)

    def note(self, host: str, name: str, *, right: bool) -> None:
        if right:
            self._failures.pop((host, name), None)
            return
        for key in ((host, name), (host,)):
            self._failures[key] = (self._failures.get(key, (0, 0.0))[0] + 1, self._clock())


class Authorization:
    """With `strict`, signing in is needed even if there are no users."""

    def __init__(
        self, data: Path, idle: float, audit_log: AuditLog, worker: Worker, clock: Callable[[], float], *, strict: bool
    ) -> None:
        self._data, self._idle, self._audit_log, self._worker, self._clock = data, idle, audit_log, worker, clock
        self._strict, self._throttle = strict, Throttle(clock)
        self._accounts: dict[str, users.Account] = {}
        self._file_stamp: object = None
        self.failure = ""
        self._reload()

    @property
    def required(self) -> bool:
        return bool(self._strict or self._accounts or self.failure)

    @property
    def roster(self) -> str:
        return ", ".join(f"{name} ({account.role})" for name, account in self._accounts.items()) or "none"

    def _reload(self) -> dict[str, users.Account] | None:
        """Returns the earlier accounts if the file has changed. While the file is unreadable, nobody has an account."""
        try:
            status = (self._data / users.FILE).stat()
            file_stamp: object = (status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
        except OSError as error:
            file_stamp = error.errno
        if file_stamp == self._file_stamp:
            return None
        before, self._file_stamp = self._accounts, file_stamp
        try:
            self._accounts, self.failure = users.read_users(self._data), ""
        except InputError as error:
            self._accounts, self.failure = {}, str(error)
        return before

    def refresh(self, sessions: Iterable[Session]) -> None:
        """Takes up changes to the file of users, and signs out the users who are idle."""
        was_required, before = self.required, self._reload()
        names = {*before, *self._accounts} if before is not None else ()
        changed = {name for name in names if before is not None and before.get(name) != self._accounts.get(name)}
        for name in sorted(changed):
            old, new = (getattr((accounts or {}).get(name), "role", "") for accounts in (before, self._accounts))
            what = "removed" if not new else "added" if not old else "given a new password or role"
            self._audit_log.note(Origin(text=f"{name} was {what}", kind="USER"), name, old, new)
        for session in sessions:
            if session.user in changed:
                self.sign_out(session, "the account has been changed")
            elif session.user and self._clock() - session.active >= self._idle:
                self.sign_out(session, f"nothing was touched for {format_duration(self._idle)}")
            elif was_required != self.required:
                self.send_user(session)

    def role_of(self, user: str) -> str:
        return account.role if (account := self._accounts.get(user)) else ""

    def check(self, actor: Actor, role: str, *, test: bool = False) -> None:
        """Raises InputError unless the actor has this role or a higher one. In a test, a trainee is an operator."""
        held_role, role = self.role_of(actor.user), "trainee" if test and role == "operator" else role
        if not self.required or (held_role and ROLES.index(held_role) >= ROLES.index(role)):
            return
        if self.failure or not held_role:
            raise InputError(f"{NOT_ALLOWED}{self.failure or 'sign in first'}")
        if (held_role, role) == ("trainee", "operator"):
            raise InputError(f"{NOT_ALLOWED}a trainee works in test mode only")
        raise InputError(f"{NOT_ALLOWED}that needs the role {role}, and {actor.user} has {held_role}")

    def send_user(self, session: Session, reason: str = "") -> None:
        session.views[LIVE].send(User(self.required, session.user, self.role_of(session.user), reason))

    def note_activity(self, session: Session) -> None:
        session.active = self._clock()

    def sign_in(self, session: Session, request: SignIn) -> None:
        name = request.user.casefold()[: users.MOST_NAME_LENGTH + 1]
        host, view = session.client.host, session.views[LIVE]
        if not self.required or self.failure or session.signing_in:
            why = "the last sign-in is still being checked" if self.required else "this plant has no users"
            raise InputError(self.failure or why)
        account, session.signing_in = self._accounts.get(name), True

        def verify() -> None:  # one at a time, so that parallel guesses gain nothing
            if (wait := self._throttle.wait(host, name)) > 0:
                raise InputError(f"too many wrong passwords; try again in {math.ceil(wait)} s")
            self._throttle.note(host, name, right=(right := users.matches(account, request.password)))
            if not right:
                raise InputError("the name or the password is wrong")

        def verified(error: Exception | None) -> None:
            session.signing_in = False
            if error or self._accounts.get(name) != account:
                # A name with no account may be a password that was typed in the wrong place.
                reason, tried = str(error or "the account has been changed"), name if account else ""
                session.client.refusals += 1
                self._audit_log.note(Origin(tried, session.place, f"Sign-in refused: {reason}", "SIGNIN"))
                view.send(Reply(request.id, Outcome.ERROR, reason))
            elif session.open:
                self.sign_out(session, f"{name} signed in", notify=False)
                session.user, session.active = name, self._clock()
                self._audit_log.note(session.actor.origin(f"Signed in as {self.role_of(name)}", "SIGNIN"))
                self.send_user(session)
                self._audit_log.after(lambda: view.send(Reply(request.id)))

        self._worker.submit(verify, verified)

    def sign_out(self, session: Session, reason: str = "", *, notify: bool = True) -> None:
        if session.user:
            self._audit_log.note(session.actor.origin(f"Signed out: {reason}".removesuffix(": "), "SIGNOUT"))
            session.user = ""
            if notify:
                self.send_user(session, reason)
