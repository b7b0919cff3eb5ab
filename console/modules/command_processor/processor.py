"""COMMAND PROCESSOR: the console's side of the protocol. It sends each request once and stores what comes back."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Protocol

from console.language.parameter_index import Parameters
from console.language.readings import NO_READING, Quality, Reading
from console.modules.alarm_cache import AlarmCache
from console.modules.command_processor.checks import as_type_of, capabilities_needed, checked_readings
from console.modules.command_processor.login import Credentials, Login
from console.modules.messages import (
    Core,
    Interrupt,
    Mode,
    Post,
    ProcessRequest,
    Result,
    Scan,
    TraitsChanged,
    Watch,
    Watching,
)
from console.modules.variable_table import VariableTable
from console.modules.window_messages import AlarmNews, Health, Motions, SimulatorTime
from console.protocol import access, codec
from console.protocol import messages as m
from console.protocol.messages import LIVE, LinkState, Outcome
from console.protocol.training import Train
from console.protocol.transports.connection import Closed, Opened, Received

DISPLAY_PERIOD = 0.1
MAX_WRITE_AGE = 3.0  # seconds; a change that has waited longer in the console is not sent
GREETING_PERIOD = 1.5
_MUST_FINISH = m.Change | access.Unclaim | access.Refusal  # a console that is ending waits for the answers to these
_SETTLING = m.Subscribe | m.Alarms | access.Files  # a console is ready once these have been answered
_CAPABILITY_NAMES = {
    "test": "test mode",
    "control": "ramps and pulses",
    "access": "users, tags or an audit trail",
    "defaults": "a way back to a listed limit",
}
log = logging.getLogger(__name__)


class Transport(Protocol):
    def start(self) -> None: ...

    def send(self, generation: int, lines: list[str]) -> None: ...

    def drop(self, generation: int) -> None: ...

    def stop(self) -> None: ...


@dataclass(frozen=True)
class Timeouts:
    """How long to wait for the greeting and for a reply. A serial peer may miss a greeting, so it is repeated."""

    greeting: float = 5.0
    reply: float = 15.0
    repeat_greeting: bool = False


@dataclass(frozen=True)
class _Pending:
    ask: ProcessRequest  # its key is 0 if nobody waits for the result
    deadline: float
    extras: list[object] = field(default_factory=list)


class Processor(Core):
    def __init__(
        self,
        parameters: Parameters,
        table: VariableTable,
        alarms: AlarmCache,
        post: Post,
        transport: Transport,
        timeouts: Timeouts,
        first: Mode,
        clock: Callable[[], float],
        credentials: Credentials | None = None,
    ) -> None:
        self._login = Login(credentials or Credentials(), post, clock)
        self._bye_reason, self._refused = "", False
        self._parameters, self._table, self._post, self._clock = parameters, table, post, clock
        self.transport, self._timeouts = transport, timeouts
        self._numeric_names = {parameter.name for parameter in parameters if parameter.numeric}
        self._ids, self._joiner = count(1), codec.LineJoiner()
        self._alarms = alarms
        self._alarm_copies: set[int] = set()  # the copies whose alarms have been asked for
        self._news: dict[int, list[m.News]] = {}
        self._generation: int | None = None
        self._last_heard = self._greeted_at = self._due = clock()
        self._pending: dict[int, _Pending] = {}
        self._watch = Watch(0, frozenset(), first.copy)
        self._confirmed = 0
        self._subscribed = Watch(0, frozenset())  # what the process has been asked for
        self._copies: set[int] = {LIVE}
        self._speeds: dict[int, float] = {} if first.speed is None else {first.copy: first.speed}
        self._last_read: dict[str, Reading] = {}
        self._motions: dict[int, dict[str, m.Motion]] = {}
        self._motions_sent = Motions()
        self._traits_changed = False
        self._health = self._health_sent = Health()

    @property
    def writes_outstanding(self) -> bool:
        return any(isinstance(pending.ask.request, _MUST_FINISH) for pending in list(self._pending.values()))

    def start(self) -> None:
        self.transport.start()

    def stop(self) -> None:
        self.transport.stop()

    def pinged(self) -> None:
        if self._health.connected and "control" in self._health.offers:
            self._send(m.Beat())  # without this, the process lets go of whatever is held

    def handle(self, message: object) -> None:
        match message:
            case Received(lines) if self._generation is not None:
                for line in lines:
                    self._receive(line)
            case ProcessRequest():
                self._request(message)
            case Interrupt(key):
                for id, pending in list(self._pending.items()):
                    if pending.ask.key == key:
                        self._request(ProcessRequest(0, pending.ask.copy, m.Forget(0, id)))
            case Watch():
                self._watch = message
            case Opened(generation):
                self._generation, self._last_heard, self._bye_reason = generation, self._clock(), ""
                self._joiner = codec.LineJoiner()
                self._greet()
            case Closed(reason) if self._generation is not None or not self._health.reason or "certificate" in reason:
                self._on_disconnect(self._bye_reason or reason)

    def _send(self, message: m.Message, copy: int = LIVE, claim: int = 0) -> None:
        if self._generation is not None:
            self.transport.send(self._generation, codec.encode(message, copy, claim))

    def _greet(self) -> None:
        self._greeted_at = self._clock()
        self._send(m.Hello())

    def _request(self, ask: ProcessRequest) -> None:
        request, health = ask.request, self._health
        has_access = health.connected and "access" in health.offers
        if self._login.handle_locally(ask, connected=health.connected, has_access=has_access):
            self._answer(ask, Outcome.OK)
        elif not health.connected and isinstance(request, m.Get):
            self._fail(ask, "")
        elif not health.connected:
            self._answer(ask, Outcome.ERROR, "not sent: there is no connection to the process")
        elif lacking := capabilities_needed(ask, self._parameters) - health.offers:
            offer = _CAPABILITY_NAMES.get(min(lacking), min(lacking))
            self._answer(ask, Outcome.ERROR, f"not sent: this process does not offer {offer}")
        elif ask.born is not None and self._clock() - ask.born > MAX_WRITE_AGE:
            self._answer(ask, Outcome.ERROR, "not sent: the console was held up for too long")
        else:
            if isinstance(request, m.Copy | m.Seek | Train):
                self._copies.add(ask.copy)
            elif isinstance(request, m.Speed):
                self._speeds[ask.copy] = request.factor
            elif isinstance(request, m.Drop):
                self._copies.discard(ask.copy)
                self._alarms.forget(ask.copy)
                self._speeds.pop(ask.copy, None)
                self._motions.pop(ask.copy, None)
            for first in self._login.claims_to_renew(ask) if has_access else ():
                self._request(first)
            id, endless = next(self._ids), isinstance(request, m.Await | m.Follow | access.SignIn)
            self._pending[id] = _Pending(ask, math.inf if endless else self._clock() + self._timeouts.reply)
            self._send(replace(request, id=id), ask.copy, self._login.claim_for(ask) if has_access else 0)

    def _answer(
        self, ask: ProcessRequest, outcome: Outcome, text: str = "", reading: Reading | None = None, *extras: object
    ) -> None:
        if ask.key:
            self._post.distribute(Result(ask.key, outcome, text, reading, extras))

    def _subscribe(self) -> None:
        before, wanted = self._subscribed, self._watch
        if wanted.copy not in self._copies:
            # The console is in test mode, and its copy is yet to be made, or was lost with the process.
            if self._links_starting:
                return
            self._copies.add(wanted.copy)
            again = m.Seek(0, wanted.moment) if wanted.moment else m.Copy(0, LIVE, self._speeds.get(wanted.copy, 1.0))
            self._request(ProcessRequest(0, wanted.copy, again))
            if "test" not in self._health.offers:
                self._post.notify("This process does not offer test mode, so there are no values", trouble=True)
        for copy in sorted({LIVE, wanted.copy} - self._alarm_copies):
            self._alarm_copies.add(copy)
            self._request(ProcessRequest(0, copy, m.Alarms(0)))
        kept = before.names & wanted.names if before.copy == wanted.copy else frozenset()
        for names in codec.name_batches(sorted(before.names - kept)):
            self._request(ProcessRequest(0, before.copy, m.Unsubscribe(0, names)))
        by_period: dict[float, list[str]] = {}
        for name in sorted(wanted.names - kept):
            by_period.setdefault(self._parameters.by_name[name].period or DISPLAY_PERIOD, []).append(name)
        for period, listed in by_period.items():
            for names in codec.name_batches(listed):
                self._request(ProcessRequest(0, wanted.copy, m.Subscribe(0, period, names)))
        self._subscribed = wanted

    def _receive(self, line: str) -> None:
        try:
            if (whole := self._joiner.feed(line)) is None:
                self._last_heard = self._clock()  # on a slow line, an array takes a long time to arrive
                return
        except codec.ProtocolError as error:
            self._disconnect(f"the process sent values that cannot be read: {error}")
            return
        copy, rest = codec.split_flag(whole)
        try:
            message = codec.decode(rest, time.time())
        except codec.ProtocolError as error:
            log.warning("from the process: %s", error)
            if self._health.connected and rest.startswith("DATA"):
                self._disconnect("the process sent values that cannot be read")  # or an old value would look current
            return
        if isinstance(message, m.Hello):
            self._on_greeting(message)
        elif isinstance(message, access.Bye):
            self._bye_reason, self._refused = message.reason, not self._health.connected
        if not self._health.connected:
            return
        self._last_heard = self._clock()
        if isinstance(message, m.News):
            self._news.setdefault(copy, []).append(message)
            return
        self._store_news()  # an answer must not overtake the alarms that came before it
        match message:
            case m.Data(readings):
                if self._table.store(checked_readings(readings, self._parameters, self._numeric_names), copy):
                    self._post.format(Scan())
            case m.Reply(id) if id in self._pending:
                self._on_reply(self._pending.pop(id), message)
            case _ if isinstance(message, m.AnswerPart) and message.id in self._pending:
                self._pending[message.id].extras.append(message)
            case m.Traits(name, traits) if (parameter := self._parameters.get(name)) and parameter.adopt(traits):
                (self._numeric_names.add if parameter.numeric else self._numeric_names.discard)(parameter.name)
                self._traits_changed = True
            case m.Motion(name, kind, _, _, reason) if self._parameters.get(name):
                motions = self._motions.setdefault(copy, {})
                if kind == "NONE":
                    motions.pop(name, None)
                else:
                    motions[name] = message
                if reason and copy in (LIVE, self._watch.copy):
                    self._post.notify(f"{'TEST ' * (copy != LIVE)}{reason[0].upper()}{reason[1:]}", trouble=True)
            case access.User():
                self._login.set_user(message)
            case m.Beat(elapsed, now) if copy != LIVE and copy == self._watch.copy:
                self._post.window(SimulatorTime(elapsed, now))
            case m.LinkStatus(name, state, reason):
                before = self._health.links.get(name)
                self._health = replace(self._health, links={**self._health.links, name: message})
                if state is LinkState.DOWN and before != message:
                    self._post.notify(f"Link {name} is down: {reason}", standing=True)
                elif state is LinkState.UP and before and before.state is LinkState.DOWN:
                    self._post.notify(f"Link {name} is up again")

    def _store_news(self) -> None:
        while self._news:
            copy, news = self._news.popitem()
            if copy in self._copies:
                self._alarms.store(copy, news, self._clock())
                alarms = tuple(item for item in news if isinstance(item, m.Alarm))
                alarm_news = AlarmNews(copy, alarms, afresh=any(isinstance(item, m.Reset) for item in news))
                self._post.window(alarm_news)
                self._post.format(alarm_news)

    def _on_greeting(self, hello: m.Hello) -> None:
        if hello.version != m.VERSION:
            self._disconnect(f"the process speaks protocol version {hello.version}, and this console {m.VERSION}")
            return
        if self._health.connected:
            self._reset_session("the process started again")
        elif self._health.reason:
            afresh = ", and the simulator starts afresh" if self._watch.copy != LIVE else ""
            self._post.notify(f"The process is running again{afresh}")
        offers = hello.capabilities
        self._health = Health(True, "", "simulated" in offers, settled=self._health.settled, offers=frozenset(offers))
        if "values" in offers:
            self._request(ProcessRequest(0, LIVE, m.Accept(0, ("values",))))
        for ask in self._login.greeting_requests(offers):
            self._request(ask)
        if not self._signing_in:
            self._restore_claims_and_speed()

    def _restore_claims_and_speed(self) -> None:
        """Sends the requests that need the rights of the user who is signed in."""
        for ask in self._login.lapsed_claims:
            self._request(ask)
        if LIVE in self._speeds:
            self._request(ProcessRequest(0, LIVE, m.Speed(0, self._speeds[LIVE])))

    def _on_reply(self, pending: _Pending, reply: m.Reply) -> None:
        ask, reading = pending.ask, reply.reading
        if reading and isinstance(ask.request, m.Get | m.Change | m.Follow) and ask.request.name:
            reading = as_type_of(self._parameters[ask.request.name], reading)
            if ask.copy == LIVE and not isinstance(ask.request, m.Follow):
                self._last_read[ask.request.name] = reading
        if reply.outcome is not Outcome.OK and isinstance(ask.request, m.Speed):
            self._speeds.pop(ask.copy, None)
        if reply.outcome is not Outcome.OK and not ask.key and isinstance(ask.request, m.Subscribe | m.Copy):
            self._post.notify(f"The process refused to report some values: {reply.reason}", trouble=True)
        self._login.answered(ask, reply, pending.extras)
        if isinstance(ask.request, access.SignIn):
            self._restore_claims_and_speed()
        user = self._login.user.name if isinstance(ask.request, access.Claim) else ""
        self._answer(ask, reply.outcome, reply.reason or user, reading, *pending.extras)

    def _fail(self, ask: ProcessRequest, reason: str) -> None:
        """Ends a request that got no reply. A read gets the last value as stale; a write's outcome is unknown."""
        if isinstance(ask.request, m.Get):
            shown = self._table.readings() if ask.copy == self._watch.copy else {}
            last_read = self._last_read if ask.copy == LIVE else {}
            known = (source.get(ask.request.name, NO_READING) for source in (shown, last_read))
            last = max(known, key=lambda reading: reading.time)
            self._answer(ask, Outcome.OK, "", last._replace(quality=max(last.quality, Quality.STALE)))
        else:
            self._answer(ask, Outcome.UNKNOWN if isinstance(ask.request, m.Change) else Outcome.ERROR, reason)

    def _reset_session(self, reason: str) -> None:
        if self._table.make_stale():
            self._post.format(Scan())
        pending, self._pending, self._motions = self._pending, {}, {}
        self._subscribed, self._copies, self._alarm_copies = Watch(0, frozenset()), {LIVE}, set()
        for item in pending.values():
            self._fail(item.ask, f"{reason} before it answered")

    def _on_disconnect(self, reason: str) -> None:
        log.warning("%s", reason)
        self._generation = None
        self._reset_session(reason)
        if reason != self._health.reason:
            self._post.notify(f"Values are not current: {reason}", standing=True)
        before, refused = self._health, self._refused and reason == self._bye_reason
        self._health = Health(False, reason, before.simulated, settled=True, offers=before.offers, refused=refused)

    def _disconnect(self, reason: str) -> None:
        if self._generation is not None:
            self.transport.drop(self._generation)
        self._on_disconnect(reason)

    def tick(self) -> float | None:
        self._store_news()
        now, connected = self._clock(), self._health.connected
        if now - self._due > 1.0:
            self._last_heard = now  # it was this console that stood still, not the process
        limit = codec.SILENCE_LIMIT if connected else self._timeouts.greeting
        if self._generation is not None and now - self._last_heard >= limit:
            self._disconnect("the process has stopped answering" if connected else "the process does not greet")
        elif not connected and self._timeouts.repeat_greeting and now - self._greeted_at >= GREETING_PERIOD:
            self._greet()
        for id in [id for id, pending in self._pending.items() if now >= pending.deadline]:
            self._fail(self._pending.pop(id).ask, f"the process gave no answer within {self._timeouts.reply:g} s")
        if self._health.connected and self._subscribed is not self._watch:
            self._subscribe()
        if self._traits_changed:
            self._traits_changed = False
            self._post.format(TraitsChanged())
        self._report_health()
        shown, live = (tuple(self._motions.get(copy, {}).values()) for copy in (self._watch.copy, LIVE))
        if (motions := Motions(shown, live if self._watch.copy != LIVE else ())) != self._motions_sent:
            self._motions_sent = motions
            self._post.window(motions)
        self._due = now + 1.0
        if self._generation is not None:
            self._due = min(self._due, self._last_heard + limit)
        return self._due

    @property
    def _links_starting(self) -> bool:
        return any(link.state is LinkState.STARTING for link in self._health.links.values())

    @property
    def _signing_in(self) -> bool:
        return any(isinstance(pending.ask.request, access.SignIn) for pending in self._pending.values())

    def _report_health(self) -> None:
        user, failed = self._login.user, self._login.sign_in_failed
        if (self._health.user, self._health.sign_in_failed) != (user, failed):
            self._health = replace(self._health, user=user, sign_in_failed=failed)
        health = self._health
        subscribing = any(isinstance(pending.ask.request, _SETTLING) for pending in self._pending.values())
        if health.connected and not (health.settled or subscribing or self._links_starting or self._signing_in):
            health = self._health = replace(health, settled=True)
        if health.settled and not subscribing and self._confirmed != self._watch.serial:
            self._confirmed = self._watch.serial
            self._post.format(Watching(self._confirmed))
        if health is not self._health_sent:
            self._health_sent = health
            self._post.window(health)
