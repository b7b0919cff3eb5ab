"""COMMAND PROCESSOR: the console's side of the protocol. It sends each request once and files what comes back."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from operator import itemgetter
from typing import Protocol

from console.language.parameters import NO_READING, Parameter, Parameters, Quality, Reading, Type
from console.modules.messages import Core, Health, Post, Result, Scan, Task, Watch, Watching
from console.modules.variables import VariableTable
from console.wire import protocol
from console.wire.connection import Closed, Opened, Received
from console.wire.protocol import Data, Hello, LinkState, LinkStatus, Outcome, Reply

DISPLAY_PERIOD = 0.1
OLDEST_WRITE = 3.0
GREETING_PERIOD = 1.5
log = logging.getLogger(__name__)


class Carrier(Protocol):
    def start(self) -> None: ...

    def send(self, generation: int, lines: list[str]) -> None: ...

    def drop(self, generation: int) -> None: ...

    def stop(self) -> None: ...


@dataclass(frozen=True)
class Patience:
    """How long to wait for the greeting and for a reply. A serial peer may miss a greeting, so it is repeated."""

    greeting: float = 5.0
    reply: float = 15.0
    repeat_greeting: bool = False


@dataclass(frozen=True)
class _Pending:
    deadline: float
    task: Task | None = None
    subscribes: bool = False


class Processor(Core):
    def __init__(
        self,
        parameters: Parameters,
        table: VariableTable,
        post: Post,
        carrier: Carrier,
        patience: Patience,
        clock: Callable[[], float],
    ) -> None:
        self._parameters, self._table, self._post, self._clock = parameters, table, post, clock
        self.carrier, self._patience = carrier, patience
        self._numbers = {parameter.name for parameter in parameters if parameter.type in (Type.REAL, Type.INT)}
        self._ids = count(1)
        self._generation: int | None = None
        self._heard = self._greeted_at = self._due = clock()
        self._pending: dict[int, _Pending] = {}
        self._watch = Watch(0, frozenset())
        self._confirmed = 0
        self._subscribed: set[str] = set()
        self._last: dict[str, Reading] = {}
        self._health = self._told = Health()

    @property
    def writes_outstanding(self) -> bool:
        return any(
            pending.task and pending.task.command.declaration.changes for pending in list(self._pending.values())
        )

    def start(self) -> None:
        self.carrier.start()

    def stop(self) -> None:
        self.carrier.stop()

    def handle(self, message: object) -> None:
        match message:
            case Received(lines) if self._generation is not None:
                for line in lines:
                    self._receive(line)
            case Task():
                self._request(message)
            case Watch():
                self._watch = message
                self._subscribe()
            case Opened(generation):
                self._generation, self._heard = generation, self._clock()
                self._greet()
            case Closed(reason) if self._generation is not None or not self._health.reason:
                self._lose(reason)

    def _send(self, message: protocol.Message) -> None:
        if self._generation is not None:
            self.carrier.send(self._generation, protocol.encode(message))

    def _greet(self) -> None:
        self._greeted_at = self._clock()
        self._send(Hello())

    def _ask(self, request: protocol.Request, task: Task | None = None) -> None:
        subscribes = isinstance(request, protocol.Subscribe)
        self._pending[request.id] = _Pending(self._clock() + self._patience.reply, task, subscribes)
        self._send(request)

    def _request(self, task: Task) -> None:
        command, name = task.command, task.command["parameter"].name
        if command.name == "get":
            if self._health.connected:
                self._ask(protocol.Get(next(self._ids), name), task)
            else:
                self._fail(task, "")
        elif not self._health.connected:
            self._post.distribute(Result(task.key, Outcome.ERROR, "not sent: there is no connection to the process"))
        elif task.born is not None and self._clock() - task.born > OLDEST_WRITE:
            self._post.distribute(Result(task.key, Outcome.ERROR, "not sent: the console was held up for too long"))
        elif command.name == "set":
            self._ask(protocol.Set(next(self._ids), name, command["value"]), task)
        else:
            self._ask(protocol.Adjust(next(self._ids), name, command["delta"], bool(command.get("bounded"))), task)

    def _subscribe(self) -> None:
        if not self._health.connected:
            return
        for names in protocol.short_lists(sorted(self._subscribed - self._watch.names)):
            self._ask(protocol.Unsubscribe(next(self._ids), names))
        by_period: dict[float, list[str]] = {}
        for name in sorted(self._watch.names - self._subscribed):
            by_period.setdefault(self._parameters.by_name[name].period or DISPLAY_PERIOD, []).append(name)
        for period, listed in by_period.items():
            for names in protocol.short_lists(listed):
                self._ask(protocol.Subscribe(next(self._ids), period, names))
        self._subscribed = set(self._watch.names)

    def _receive(self, line: str) -> None:
        try:
            message = protocol.decode(line, time.time())
        except protocol.ProtocolError as error:
            log.warning("from the process: %s", error)
            if self._health.connected and line.startswith("DATA"):
                self._give_up("the process sent values that cannot be read")  # a lost change would stand for ever
            return
        if isinstance(message, Hello):
            self._welcome(message)
        if not self._health.connected:
            return
        self._heard = self._clock()
        match message:
            case Data(readings):
                if self._table.store(self._checked(readings)):
                    self._post.format(Scan())
            case Reply(id) if id in self._pending:
                self._settle(self._pending.pop(id), message)
            case LinkStatus(name, state, reason):
                before = self._health.links.get(name)
                self._health = replace(self._health, links={**self._health.links, name: message})
                if state is LinkState.DOWN and before != message:
                    self._post.notify(f"Link {name} is down: {reason}", standing=True)
                elif state is LinkState.UP and before and before.state is LinkState.DOWN:
                    self._post.notify(f"Link {name} is up again")

    def _checked(self, readings: Mapping[str, Reading]) -> Mapping[str, Reading]:
        """Spells names as the list does, and makes a value bad if it is not of its parameter's type."""
        numbers = self._numbers
        if numbers.issuperset(readings) and str not in map(type, map(itemgetter(0), readings.values())):
            return readings
        odd = [name for name, reading in readings.items() if name not in numbers or isinstance(reading.value, str)]
        checked = dict(readings)
        for name in odd:
            if parameter := self._parameters.get(name):
                checked[parameter.name] = _typed(parameter, checked.pop(name))
        return checked

    def _welcome(self, hello: Hello) -> None:
        if hello.version != protocol.VERSION:
            self._give_up(f"the process speaks protocol version {hello.version}, and this console {protocol.VERSION}")
            return
        if self._health.connected:
            self._forget("the process started again")
        elif self._health.reason:
            self._post.notify("The process is running again")
        self._health = Health(True, "", "simulated" in hello.capabilities, settled=self._health.settled)
        self._subscribe()

    def _settle(self, pending: _Pending, reply: Reply) -> None:
        if task := pending.task:
            parameter = task.command["parameter"]
            reading = reply.reading and _typed(parameter, reply.reading)
            if reading:
                self._last[parameter.name] = reading
            self._post.distribute(Result(task.key, reply.outcome, reply.reason, reading))
        elif reply.outcome is not Outcome.OK and pending.subscribes:
            self._post.notify(f"The process refused to report some values: {reply.reason}", trouble=True)

    def _fail(self, task: Task, reason: str) -> None:
        """A read gets the last value, marked as stale. A write may or may not have been carried out."""
        if task.command.name != "get":
            self._post.distribute(Result(task.key, Outcome.UNKNOWN, reason))
            return
        name = task.command["parameter"].name
        known = (self._table.readings().get(name, NO_READING), self._last.get(name, NO_READING))
        last = max(known, key=lambda reading: reading.time)
        self._post.distribute(Result(task.key, reading=last._replace(quality=max(last.quality, Quality.STALE))))

    def _forget(self, reason: str) -> None:
        if self._table.make_stale():
            self._post.format(Scan())
        pending, self._pending, self._subscribed = self._pending, {}, set()
        for task in (item.task for item in pending.values() if item.task):
            self._fail(task, f"{reason} before it answered")

    def _lose(self, reason: str) -> None:
        log.warning("%s", reason)
        self._generation = None
        self._forget(reason)
        if reason != self._health.reason:
            self._post.notify(f"Values are not current: {reason}", standing=True)
        self._health = Health(False, reason, self._health.simulated, settled=True)

    def _give_up(self, reason: str) -> None:
        if self._generation is not None:
            self.carrier.drop(self._generation)
        self._lose(reason)

    def tick(self) -> float | None:
        now, connected = self._clock(), self._health.connected
        if now - self._due > 1.0:
            self._heard = now  # it was this console that stood still, not the process
        limit = protocol.SILENCE_LIMIT if connected else self._patience.greeting
        if self._generation is not None and now - self._heard >= limit:
            self._give_up("the process has stopped answering" if connected else "the process does not greet")
        elif not connected and self._patience.repeat_greeting and now - self._greeted_at >= GREETING_PERIOD:
            self._greet()
        for id in [id for id, pending in self._pending.items() if now >= pending.deadline]:
            if task := self._pending.pop(id).task:
                self._fail(task, f"the process gave no answer within {self._patience.reply:g} s")
        self._confirm()
        self._due = now + 1.0
        if self._generation is not None:
            self._due = min(self._due, self._heard + limit)
        return self._due

    def _confirm(self) -> None:
        health = self._health
        subscribing = any(pending.subscribes for pending in self._pending.values())
        starting = any(link.state is LinkState.STARTING for link in health.links.values())
        if health.connected and not (health.settled or subscribing or starting):
            health = self._health = replace(health, settled=True)
        if health.settled and not subscribing and self._confirmed != self._watch.serial:
            self._confirmed = self._watch.serial
            self._post.format(Watching(self._confirmed))
        if health is not self._told:
            self._told = health
            self._post.window(health)


def _typed(parameter: Parameter, reading: Reading) -> Reading:
    value = None if reading.value is None else parameter.coerce(reading.value)
    return Reading(value, Quality.BAD if value is None else reading.quality, reading.time)
