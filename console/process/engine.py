"""The process's side of the protocol: lines in, lines out. It owns no socket and no clock."""

import logging
from collections.abc import Callable
from pathlib import Path

from console.language.faults import InputError
from console.plant.plant import Plant
from console.process.changes import check_request
from console.process.links.runner import Event
from console.process.live import LivePlant
from console.process.subscriptions import Subscriptions
from console.wire import protocol
from console.wire.protocol import (
    Adjust,
    Beat,
    Data,
    Get,
    Hello,
    LinkStatus,
    Outcome,
    Reply,
    Set,
    Subscribe,
    Unsubscribe,
)

log = logging.getLogger(__name__)


class Session:
    """One greeted console. A new greeting starts a new session, so no old answer can reach it."""

    def __init__(self, write: Callable[[list[str]], None], live: LivePlant) -> None:
        self._write = write
        self.open = True
        self.subscriptions = Subscriptions(live.table)
        self.links: dict[str, LinkStatus] = {}

    def send(self, message: protocol.Message) -> None:
        if self.open and (lines := protocol.encode(message)):
            self._write(lines)


class Engine:
    def __init__(
        self,
        plant: Plant,
        data: Path,
        write: Callable[[list[str]], None],
        post: Callable[[Event], None],
        clock: Callable[[], float],
        wall: Callable[[], float],
    ) -> None:
        self._plant, self._write, self._clock, self._wall = plant, write, clock, wall
        self._started = self._next_beat = clock()
        self.live = LivePlant(plant, data, post, clock(), wall())
        self.session: Session | None = None

    def receive(self, line: str) -> None:
        try:
            message = protocol.decode(line)
            if isinstance(message, Hello):
                self._greet(message)
            elif not isinstance(message, protocol.Request):
                raise protocol.ProtocolError("that is not a request")
            elif self.session is None:
                raise protocol.ProtocolError("send HELLO opconsole 1 first", message.id)
            else:
                try:
                    self._serve(self.session, message)
                except InputError as error:
                    self.session.send(Reply(message.id, Outcome.ERROR, str(error)))
        except protocol.ProtocolError as error:
            self._write(protocol.encode(Reply(error.id, Outcome.ERROR, str(error))))

    def handle(self, event: Event) -> None:
        self.live.handle(event, self._wall())

    def end_session(self) -> None:
        if self.session:
            self.session.open = False
            for runner in self.live.runners.values():
                runner.withdraw(self.session)
        self.session = None

    def _greet(self, hello: Hello) -> None:
        self.end_session()
        if hello.version < protocol.VERSION:
            raise protocol.ProtocolError(f"this process speaks version {protocol.VERSION}")
        self.session = Session(self._write, self.live)
        self.session.send(Hello(protocol.VERSION, ("simulated",) if self._plant.simulated else ()))
        self._publish()

    def _serve(self, session: Session, request: protocol.Request) -> None:
        parameters = self._plant.parameters
        match request:
            case Subscribe(id, period, names):
                known = [parameter for parameter in map(parameters.get, names) if parameter]
                session.send(Data(session.subscriptions.add(known, period)))
                for name in names:
                    parameters[name]  # the others are subscribed; the first unknown name is the answer
                session.send(Reply(id))
            case Unsubscribe(id, names):
                session.subscriptions.remove(p.name for p in map(parameters.get, names) if p)
                session.send(Reply(id))
            case Get(id, name):
                parameter = parameters[name]
                self.live.refresh(parameter, session, lambda: self._answer(session, id, parameter.name))
            case Set() | Adjust():
                self._change(session, request)

    def _change(self, session: Session, request: Set | Adjust) -> None:
        parameter = self._plant.parameters[request.name]
        check_request(parameter, request)

        def done(outcome: Outcome, reason: str) -> None:
            log.info("%s: %s %s", protocol.encode(request)[0], outcome.value, reason)
            session.send(Data(session.subscriptions.force(parameter.name)))
            if outcome is Outcome.OK:
                self._answer(session, request.id, parameter.name)
            else:
                self._publish()
                session.send(Reply(request.id, outcome, reason))

        self.live.change(parameter, request, session, self._wall(), done)

    def _answer(self, session: Session, id: int, name: str) -> None:
        self._publish()
        session.send(Reply(id, reading=self.live.reading(name, self._wall())))

    def tick(self) -> float:
        """Does what is due, and returns the time at which more will be."""
        now = self._clock()
        self.live.tick(now, self._wall())
        self._publish()
        if now >= self._next_beat:
            self._next_beat = now + protocol.BEAT_PERIOD
            if self.session:
                self.session.send(Beat(now - self._started))
        dues = (self._next_beat, self.live.next_step, self.session and self.session.subscriptions.next_due())
        return min(due for due in dues if isinstance(due, float))

    def _publish(self) -> None:
        if self.live.table.changed:
            self.live.simulator.recalculate(self._wall())
        changed = self.live.table.take_changed()
        if session := self.session:
            session.send(Data(session.subscriptions.collect(changed, self._clock())))
            for name, status in self.live.statuses.items():
                if session.links.get(name) != status:
                    session.links[name] = status
                    session.send(status)
