"""What the console must say again on each new connection: where it is, who is signed in, and what its runs claim."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from console.modules.messages import Post, ProcessRequest
from console.plant.file_digests import differing
from console.procedures.journal import who
from console.protocol import access
from console.protocol.messages import LIVE, Outcome, Reply


@dataclass(frozen=True)
class Credentials:
    """What a console brings to a process."""

    sign_in: access.SignIn | None = None
    idle: float = 900.0
    digests: Callable[[], Mapping[str, str]] = field(default=dict)


class Login:
    """The password stays in memory until its user is signed out, so that a restart of the process goes unnoticed."""

    def __init__(self, papers: Credentials, post: Post, clock: Callable[[], float]) -> None:
        self._papers, self._post, self._clock = papers, post, clock
        self._sign_in, self._active = papers.sign_in, math.inf
        self._claims: dict[int, ProcessRequest] = {}
        self._held: set[int] = set()
        self._owners: dict[int, str] = {}  # a lapsed claim is made again unasked only for the same user
        self._differing: list[str] = []
        self.user, self.sign_in_failed = access.User(), False

    def greeted(self, offers: Sequence[str]) -> list[ProcessRequest]:
        self._held.clear()
        self._forget_if_idle()
        self.user = replace(self.user, name="", role="")
        requests: list[access.Request | None] = [access.From(0, who()), self._sign_in] if "access" in offers else []
        requests += [access.Files(0)] * ("shared" in offers)
        return [ProcessRequest(0, LIVE, request) for request in requests if request]

    def _forget_if_idle(self) -> None:
        """The process sees to this, but not while it cannot be reached."""
        if self._clock() - self._active >= self._papers.idle:
            self._sign_in = None

    @property
    def lapsed(self) -> list[ProcessRequest]:
        return [ask for key, ask in self._claims.items() if ask.copy == LIVE and self._may_renew(key)]

    def _may_renew(self, key: int) -> bool:
        return key not in self._held and self._owners.get(key, "") == self.user.name

    def takes(self, ask: ProcessRequest, *, connected: bool, heard: bool) -> bool:
        """Notes the request. Returns whether it needs nothing more, or can do without a process that would hear it."""
        match ask.request:
            case access.Active():
                self._forget_if_idle()
                self._active = self._clock() if self._active < math.inf else math.inf
                return not (heard and self.user.name)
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
            return connected and not heard
        return not heard and isinstance(ask.request, access.Steer | access.Unclaim | access.SignOut)

    def ahead_of(self, ask: ProcessRequest) -> list[ProcessRequest]:
        """A run whose claim has lapsed tries for it again."""
        if isinstance(ask.request, access.Steer) and not ask.request.text.startswith("HOLD"):
            key = ask.request.key
            return [self._claims[key]] if key in self._claims and key not in self._held else []
        return [self._claims[ask.claim]] if ask.claim in self._claims and self._may_renew(ask.claim) else []

    def flag_for(self, ask: ProcessRequest) -> int:
        """Nothing may block a run's handlers, so without their claim they go with the console's own rights."""
        return ask.claim * (ask.claim in self._held or not ask.securing)

    def told(self, user: access.User) -> None:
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
                self._sign_in, self._active = ask.request, self._clock()
            case access.SignIn(_, user) if not ask.key:
                self._sign_in, self.sign_in_failed = None, self.user.required
                self._post.notify(f"{user} is not signed in: {reply.reason}", trouble=self.user.required)
            case access.Files() if done:
                self._compare({each.name: each.digest for each in extras if isinstance(each, access.File)})

    def _compare(self, theirs: Mapping[str, str]) -> None:
        before, self._differing = self._differing, differing(self._papers.digests(), theirs)
        if (names := self._differing) and names != before:
            listed = ", ".join(names[:4]) + f" and {len(names) - 4} more" * bool(names[4:])
            self._post.notify(f"This console's plant files differ from the server's: {listed}", trouble=True)
