"""What the console must say again on each new connection: where it is, who is signed in, and what its runs claim."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from console.modules.messages import Post, ProcessRequest
from console.plant.file_digests import differing_files
from console.procedures.journal import who
from console.protocol import access
from console.protocol.messages import LIVE, Outcome, Reply


@dataclass(frozen=True)
class Credentials:
    """What a console presents to a process: a sign-in, its idle timeout, and the digests of its plant files."""

    sign_in: access.SignIn | None = None
    idle: float = 900.0
    digests: Callable[[], Mapping[str, str]] = field(default=dict)


class Login:
    """Keeps the password in memory until its user is signed out, to sign in again after the process restarts."""

    def __init__(self, credentials: Credentials, post: Post, clock: Callable[[], float]) -> None:
        self._credentials, self._post, self._clock = credentials, post, clock
        self._sign_in, self._last_active = credentials.sign_in, math.inf
        self._claims: dict[int, ProcessRequest] = {}
        self._held: set[int] = set()
        self._owners: dict[int, str] = {}  # a lapsed claim is renewed automatically only for the user who made it
        self._differing_files: list[str] = []
        self.user, self.sign_in_failed = access.User(), False

    def greeting_requests(self, offers: Sequence[str]) -> list[ProcessRequest]:
        self._held.clear()
        self._forget_if_idle()
        self.user = replace(self.user, name="", role="")
        requests: list[access.Request | None] = [access.From(0, who()), self._sign_in] if "access" in offers else []
        requests += [access.Files(0)] * ("shared" in offers)
        return [ProcessRequest(0, LIVE, request) for request in requests if request]

    def _forget_if_idle(self) -> None:
        """Forgets an idle user's password. The process signs idle users out, but only while it is connected."""
        if self._clock() - self._last_active >= self._credentials.idle:
            self._sign_in = None

    @property
    def lapsed_claims(self) -> list[ProcessRequest]:
        return [ask for key, ask in self._claims.items() if ask.copy == LIVE and self._may_renew(key)]

    def _may_renew(self, key: int) -> bool:
        return key not in self._held and self._owners.get(key, "") == self.user.name

    def handle_locally(self, ask: ProcessRequest, *, connected: bool, has_access: bool) -> bool:
        """Notes the request, and returns True if it is complete without being sent to the process."""
        match ask.request:
            case access.Active():
                self._forget_if_idle()
                self._last_active = self._clock() if self._last_active < math.inf else math.inf
                return not (has_access and self.user.name)
            case access.Claim(_, key) if key not in self._claims:
                again = replace(ask.request, text=f"{ask.request.text} (taken up again)")
                self._claims[key] = ProcessRequest(0, ask.copy, again)
            case access.Unclaim(_, key):
                self._claims.pop(key, None)
                self._held.discard(key)
                self._owners.pop(key, None)
            case access.SignOut():
                self._sign_in, self.user = None, replace(self.user, name="", role="")
        if isinstance(ask.request, access.Claim):
            return connected and not has_access
        return not has_access and isinstance(ask.request, access.Steer | access.Unclaim | access.SignOut)

    def claims_to_renew(self, ask: ProcessRequest) -> list[ProcessRequest]:
        """Returns the lapsed claim, if any, that must be renewed before this request of a run is sent."""
        if isinstance(ask.request, access.Steer) and not ask.request.text.startswith("HOLD"):
            key = ask.request.key
            return [self._claims[key]] if key in self._claims and key not in self._held else []
        return [self._claims[ask.claim]] if ask.claim in self._claims and self._may_renew(ask.claim) else []

    def claim_for(self, ask: ProcessRequest) -> int:
        """Returns the claim to send. Nothing may block a run's handler, so with a lapsed claim it sends none."""
        return ask.claim if ask.claim in self._held or not ask.securing else 0

    def set_user(self, user: access.User) -> None:
        if user.reason:
            self._sign_in = None
            self._post.notify(f"{self.user.name} is signed out: {user.reason}")
        self.user = user

    def answered(self, ask: ProcessRequest, reply: Reply, extras: Sequence[object]) -> None:
        done = reply.outcome is Outcome.OK
        match ask.request:
            case access.Claim(_, key) if done and key in self._claims:
                self._held.add(key)
                self._owners[key] = self.user.name
            case access.Steer(_, key, text) if done and key in self._held and not text.startswith("HOLD"):
                self._owners[key] = self.user.name
            case access.SignIn() if done:
                self._sign_in, self._last_active = ask.request, self._clock()
            case access.SignIn(_, user) if not ask.key:
                self._sign_in, self.sign_in_failed = None, self.user.required
                self._post.notify(f"{user} is not signed in: {reply.reason}", trouble=self.user.required)
            case access.Files() if done:
                self._compare_files({file.name: file.digest for file in extras if isinstance(file, access.File)})

    def _compare_files(self, theirs: Mapping[str, str]) -> None:
        before, self._differing_files = self._differing_files, differing_files(self._credentials.digests(), theirs)
        if (names := self._differing_files) and names != before:
            listed = ", ".join(names[:4]) + f" and {len(names) - 4} more" * bool(names[4:])
            self._post.notify(f"This console's plant files differ from the server's: {listed}", trouble=True)
