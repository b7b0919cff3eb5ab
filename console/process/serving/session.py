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

MOST_QUERIES = 2000


@dataclass(eq=False)
class Client:
    """What the engine knows of one connection. It outlasts the sessions that are started on it."""

    write: Callable[[list[str]], None]
    host: str = ""  # its address; none for the console that started this process, or one that has joined it
    congested: Callable[[], bool] = bool  # whether it is behind with its reading
    session: "Session | None" = None
    shared: bool = False  # it did not start this process
    sends_beats: bool = False
    unreadable_lines: int = 0
    refusals: int = 0


class Actor(NamedTuple):
    """The user, the place and the run on whose behalf a request is made."""

    user: str
    place: str
    run: str = ""

    def origin(self, text: str, kind: str = "WRITE") -> Origin:
        return Origin(self.user, self.place, f"{text}, in the run of {self.run}" if self.run else text, kind)


@dataclass
class Claim:
    """A running procedure's hold on the parameters that it writes."""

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
        self.unanswered_changes = 0
        self._queries: deque[Callable[[], None]] = deque()
        self._query_running = False

    @property
    def actor(self) -> Actor:
        return Actor(self.user, self.place)

    def queue_query(self, query: Callable[[], None]) -> bool:
        """Runs slow queries one at a time, so that other consoles get a turn. Each must call `query_answered`."""
        if len(self._queries) >= MOST_QUERIES:
            return False
        self._queries.append(query)
        self.start_next_query()
        return True

    def query_answered(self) -> None:
        self._query_running = False
        self.start_next_query()

    def start_next_query(self) -> None:
        if self._queries and self.open and not self._query_running and not self.client.congested():
            self._query_running = True
            self._queries.popleft()()


@dataclass(eq=False)
class View:
    """A session's view of the live plant or of one copy. Every line that it sends carries that copy's flag."""

    session: Session
    copy: int
    world: World
    wants_alarms: bool = False
    due: float = math.inf  # when values that wait are to be sent
    claims: dict[int, Claim] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.subscriptions = Subscriptions(self.world.table)

    def send_next_at_once(self) -> None:
        self.subscriptions.send_next_at_once()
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
