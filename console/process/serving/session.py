"""What the engine knows of one console."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from console.process.audit_log import Origin
from console.process.serving.older_consoles import Translator
from console.process.serving.subscriptions import Subscriptions
from console.process.worlds.world import World
from console.protocol import codec
from console.protocol import messages as m

MOST_QUESTIONS = 2000


@dataclass(eq=False)
class Client:
    """One connection."""

    write: Callable[[list[str]], None]
    host: str = ""  # its address; none for the console that started this process, or one that has joined it
    congested: Callable[[], bool] = bool  # whether it is behind with its reading
    session: "Session | None" = None
    shared: bool = False  # it did not start this process
    beats: bool = False
    nonsense: int = 0  # lines that could not be read
    refusals: int = 0


class Actor(NamedTuple):
    """On whose behalf a request is made."""

    user: str
    place: str
    run: str = ""

    def origin(self, text: str, kind: str = "WRITE") -> Origin:
        return Origin(self.user, self.place, f"{text}, in the run of {self.run}" if self.run else text, kind)


@dataclass
class Claim:
    actor: Actor
    names: frozenset[str]


class Session:
    """One greeted console. A new greeting starts a new session, so no old answer or copy can reach it."""

    def __init__(self, client: Client, translator: Translator | None = None) -> None:
        self.client, self.open, self.translator = client, True, translator
        self.views: dict[int, View] = {}
        self.links: dict[str, m.LinkStatus] = {}
        self.user, self.place, self.active = "", client.host or "local", 0.0
        self.signing_in = False
        self.changes = 0  # that have not been answered
        self._questions: deque[Callable[[], None]] = deque()
        self._asking = False

    @property
    def actor(self) -> Actor:
        return Actor(self.user, self.place)

    def in_turn(self, question: Callable[[], None]) -> bool:
        """Slow questions are put one at a time, so that no console keeps another waiting. Each ends in `answered`."""
        if len(self._questions) >= MOST_QUESTIONS:
            return False
        self._questions.append(question)
        self.ask_next()
        return True

    def answered(self) -> None:
        self._asking = False
        self.ask_next()

    def ask_next(self) -> None:
        if self._questions and self.open and not self._asking and not self.client.congested():
            self._asking = True
            self._questions.popleft()()


@dataclass(eq=False)
class View:
    """A session's dealings with the live plant or with one copy. All that it sends carries that copy's flag."""

    session: Session
    copy: int
    world: World
    hears_alarms: bool = False
    due: float = math.inf  # when values that wait are to be sent
    claims: dict[int, Claim] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.subscriptions = Subscriptions(self.world.table)

    def hurry(self) -> None:
        self.subscriptions.hurry()
        self.due = -math.inf

    def end_claim(self, key: int, outcome: str) -> None:
        if claim := self.claims.pop(key, None):
            run = claim.actor.run
            self.world.audit_log.note(claim.actor._replace(run="").origin(f"{run} {outcome}", "RUN"), run)

    def send(self, message: m.Message) -> None:
        if translator := self.session.translator:
            message = translator.outgoing(message)
        if self.session.open and (lines := codec.encode(message, self.copy)):
            self.session.client.write(lines)
