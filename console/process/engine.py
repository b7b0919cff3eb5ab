"""The process's side of the protocol. It reads each line from a console, and passes the request to its handler.

It owns no socket and no clock. `main_loop.py` gives it lines, and calls `tick`.
"""

import time
from collections.abc import Callable
from pathlib import Path

from console.language.faults import InputError
from console.plant.plant import Plant
from console.process.audit_log import Origin
from console.process.links.events import Event
from console.process.requests.copies import CopyRequests
from console.process.requests.reads import ReadRequests
from console.process.requests.writes import WriteRequests
from console.process.serving.authorization import Authorization
from console.process.serving.older_consoles import Translator, needing_translation
from console.process.serving.session import Client, Session
from console.process.serving.stores import Stores
from console.process.serving.views import Views, beat_of
from console.process.worker import Worker
from console.process.worlds.live_plant import LivePlant
from console.process.worlds.world import TURN
from console.protocol import codec
from console.protocol import messages as m
from console.protocol.messages import LIVE, Outcome, Reply

CAPABILITIES = ("test", "alarms", "history", "control", "diagnostics", "access", "training", "values", "defaults")


class Engine:
    """A `private` engine stores nothing, and changes only copies. A `strict` engine always needs a sign-in."""

    def __init__(
        self,
        plant: Plant,
        data: Path,
        post: Callable[[Event | Callable[[], None]], None],
        clock: Callable[[], float],
        wall: Callable[[], float],
        *,
        records: bool = True,
        private: bool = False,
        strict: bool = False,
    ) -> None:
        self._plant, self.clock, self._wall = plant, clock, wall
        self._started = self._next_beat = clock()
        self.live = LivePlant(plant, data, post, clock, wall, records)
        self.stores = stores = Stores(self.live, data, post, wall, private=private)
        self._workers = Worker("sign-in", post), Worker("questions", post)
        self.authorization = Authorization(
            data, plant.settings.access.idle, stores.audit_log, self._workers[0], clock, strict=strict
        )
        self.views = Views(self.live, stores, post, clock, wall)
        self.copies = CopyRequests(self.views)
        self.writes = WriteRequests(self.views, self.authorization, private=private)
        self.reads = ReadRequests(self.views, self.authorization, self._workers[1])
        self._translated = needing_translation(plant.parameters)
        started = f"The process has started. Users: {self.authorization.roster}"
        stores.audit_log.note(Origin(text=started, kind="PROCESS"))

    def receive(self, client: Client, line: str) -> None:
        copy, rest = codec.split_flag(line)
        (claim, rest), session, id = codec.split_claim(rest), client.session, 0
        try:
            message = codec.decode(rest)
            if isinstance(message, m.Hello) and copy == LIVE:
                self._greet(client, message)
                return
            if isinstance(message, m.Beat) and session:
                client.sends_beats = True
                for view in session.views.values():
                    view.world.control.releases.renew(session, self.clock())
                return
            if not isinstance(message, m.Request):
                raise codec.ProtocolError("that is not a request")
            id = message.id
            if session is None:
                raise InputError("send HELLO opconsole 1 first")
            if session.translator:
                message = session.translator.incoming(message)
            if handler := self.copies.handlers.get(type(message)):
                handler(session, copy, message)
            elif copy not in session.views:
                raise InputError("that copy of the simulator is gone")
            elif type(message) in self.writes.handlers:
                self.writes.carry_out(session.views[copy], message, claim)
            else:
                self.reads.handlers[type(message)](session.views[copy], message)
        except (codec.ProtocolError, InputError) as error:
            client.unreadable_lines += isinstance(error, codec.ProtocolError)
            if session and session.translator:
                session.translator.refused(id)
            client.write(codec.encode(Reply(getattr(error, "id", id), Outcome.ERROR, str(error)), copy))

    def handle(self, event: Event | Callable[[], None]) -> None:
        """Handles an event or a callback that another thread has posted."""
        if callable(event):
            event()
        else:
            self.live.handle(event)

    @property
    def unfinished(self) -> bool:
        """Whether `tick` must still be called during shutdown, so that the releases reach the equipment."""
        return bool(self.live.runners) and self.live.control.busy

    def close(self) -> None:
        for session in self.views.sessions:
            self.end_session(session.client)
        for runner in self.live.runners.values():
            runner.stop()
        for worker in self._workers:
            worker.close()
        self.live.monitor.archive.close(self.live.clocks[0] + 0.001)
        deadline = time.monotonic() + 0.5  # each link gets a moment to end its session with its server
        for runner in self.live.runners.values():
            runner.join(deadline - time.monotonic())
        self.stores.close()

    def end_session(self, client: Client) -> None:
        if session := client.session:
            session.open, client.session = False, None
            self.authorization.sign_out(session, "the connection has ended")
            for runner in self.live.runners.values():
                runner.withdraw(session)
            self.live.control.abandon(session)
            for view in list(session.views.values()):
                self.views.drop(view)

    def _greet(self, client: Client, hello: m.Hello) -> None:
        self.end_session(client)
        if hello.version < m.VERSION:
            raise InputError(f"this process speaks version {m.VERSION}")
        self.views.publish(self.live)
        translator = Translator(self._plant.parameters, self._translated) if self._translated else None
        session = client.session = Session(client, translator)
        view = self.views.add(session, LIVE, self.live)
        traits = {"simulated": self._plant.simulated, "shared": client.shared}
        view.send(m.Hello(m.VERSION, (*CAPABILITIES, *(word for word, applies in traits.items() if applies))))
        self.authorization.send_user(session)
        for message in list[m.Message]((*self.live.described.values(), *self.live.control.motions)):
            view.send(message)
        self.views.send_link_statuses(session)

    def tick(self) -> float:
        """Does what is due, and returns the time at which more will be."""
        now = self.clock()
        if now >= self._next_beat:
            self._next_beat = now + codec.BEAT_PERIOD
            self._beat(now)
        # Fast clocks share one turn, so that many of them delay the live plant no more than one does.
        turn = TURN / max(sum(world.speed > 1 and world.due(now) is not None for world in self.views.by_world), 1)
        for world in list(self.views.by_world):
            world.tick(now, self._wall(), turn)
            self.views.publish(world)
        dues = [world.next_due(now) for world in self.views.by_world]
        dues += [view.due for views in self.views.by_world.values() for view in views]
        dues += [self.stores.publisher.due] if self.stores.publisher else []
        return min([self._next_beat, self.live.monitor.alarms.due, *(due for due in dues if due is not None)])

    def _beat(self, now: float) -> None:
        self.authorization.refresh(self.views.sessions)
        tags, users = self.live.tags.failure, self.authorization.failure
        for trouble in (
            *self.stores.troubles(),
            ("TAGS", "DISK", tags and f"Nothing is written: {tags}", 1),
            ("USERS", "DISK", users and f"Nobody can sign in: {users}", 1),
        ):
            self.live.set_system_alarm(*trouble)
        self.live.set_system_alarm("SYSTEM.CLOCK", "CLOCK", self.live.stamps.trouble, 3)
        for world, views in self.views.by_world.items():
            for view in views:
                view.send(beat_of(world) if view.copy else m.Beat(now - self._started))
                view.session.start_next_query()
