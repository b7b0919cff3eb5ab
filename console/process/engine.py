"""The process's side of the protocol: lines in, lines out. It owns no socket and no clock."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from console.history.archive import Archive
from console.language.faults import InputError
from console.language.times import stamp
from console.plant.plant import Plant
from console.plant.scenarios import load_scenario
from console.process.audit_log import Origin
from console.process.links.events import Event
from console.process.live_plant import LivePlant
from console.process.monitor import Monitor
from console.process.read_requests import ReadRequests
from console.process.serving.authorization import Authorization
from console.process.serving.older_consoles import Translator, needing_translation
from console.process.serving.session import Client, Session, View
from console.process.simulation.plant_copy import PlantCopy
from console.process.simulation.replay import Replay
from console.process.simulation.training_session import TrainingSession, opening
from console.process.simulation.world import TURN, World
from console.process.stores import Stores
from console.process.worker import Worker
from console.process.write_requests import WriteRequest, WriteRequests
from console.protocol import codec
from console.protocol import messages as m
from console.protocol.messages import LIVE, Outcome, Reply
from console.protocol.training import Train

MOST_COPIES, MOST_COPIES_IN_ALL = 16, 256
REST_AT_MAX = 0.4  # while a clock runs flat out, painting every value would only slow it
CAPABILITIES = ("test", "alarms", "history", "control", "diagnostics", "access", "training", "values", "defaults")


def _beat_of(world: World) -> m.Beat:
    return m.Beat(world.simulator.elapsed - world.born, world.clocks[0])


class Engine:
    """One that is `private` stores nothing, and changes only copies. One that is `strict` always needs a sign-in."""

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
        self._plant, self._post, self.clock, self._wall, self.private = plant, post, clock, wall, private
        self._started = self._next_beat = clock()
        self.live = LivePlant(plant, data, post, clock, wall, records)
        self.stores = stores = Stores(self.live, data, post, wall, private=private)
        self._workers = Worker("sign-in", post), Worker("questions", post)
        self.authorization = Authorization(
            data, plant.settings.access.idle, stores.audit_log, self._workers[0], clock, strict=strict
        )
        self._acts, self._requests = WriteRequests(self), ReadRequests(self, self._workers[1])
        self._views: dict[World, list[View]] = {self.live: []}
        self._translated = needing_translation(plant.parameters)
        stores.audit_log.note(
            Origin(text=f"The process has started. Users: {self.authorization.roster}", kind="PROCESS")
        )

    @property
    def sessions(self) -> list[Session]:
        return [view.session for view in self._views[self.live]]

    def views_of(self, world: World) -> list[View]:
        return self._views.get(world, [])

    def receive(self, client: Client, line: str) -> None:
        copy, rest = codec.split_flag(line)
        (claim, rest), session, id = codec.split_claim(rest), client.session, 0
        try:
            message = codec.decode(rest)
            if isinstance(message, m.Hello) and copy == LIVE:
                self._greet(client, message)
                return
            if isinstance(message, m.Beat) and session:
                client.beats = True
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
            if isinstance(message, m.Copy):
                self._copy(session, copy, message)
            elif isinstance(message, Train):
                self._train(session, copy, message)
            elif isinstance(message, m.Seek):
                self._seek(session, copy, message)
            elif copy not in session.views:
                raise InputError("that copy of the simulator is gone")
            elif isinstance(message, WriteRequest):
                self._acts.carry_out(session.views[copy], message, claim)
            else:
                self._requests.serve(session.views[copy], message)
        except (codec.ProtocolError, InputError) as error:
            client.nonsense += isinstance(error, codec.ProtocolError)
            if session and session.translator:
                session.translator.refused(id)
            client.write(codec.encode(Reply(getattr(error, "id", id), Outcome.ERROR, str(error)), copy))

    def handle(self, event: Event | Callable[[], None]) -> None:
        """What another thread has posted."""
        event() if callable(event) else self.live.handle(event)

    @property
    def unfinished(self) -> bool:
        """Keep ticking after `wind_up` while this holds, so that the releases get out."""
        return bool(self.live.runners) and self.live.control.busy

    def close(self) -> None:
        for session in self.sessions:
            self.end_session(session.client)
        for runner in self.live.runners.values():
            runner.stop()
        for worker in self._workers:
            worker.close()
        self.live.monitor.archive.close(self.live.clocks[0] + 0.001)
        deadline = time.monotonic() + 0.5  # a server is glad to hear that the session has ended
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
                self.drop(view)

    def _add_view(self, session: Session, copy: int, world: World) -> View:
        view = session.views[copy] = View(session, copy, world)
        self._views.setdefault(world, []).append(view)
        return view

    def _greet(self, client: Client, hello: m.Hello) -> None:
        self.end_session(client)
        if hello.version < m.VERSION:
            raise InputError(f"this process speaks version {m.VERSION}")
        self.publish(self.live)
        translator = Translator(self._plant.parameters, self._translated) if self._translated else None
        session = client.session = Session(client, translator)
        view, traits = (
            self._add_view(session, LIVE, self.live),
            {"simulated": self._plant.simulated, "shared": client.shared},
        )
        view.send(m.Hello(m.VERSION, (*CAPABILITIES, *(word for word, so in traits.items() if so))))
        self.authorization.tell(session)
        for told in list[m.Message]((*self.live.described.values(), *self.live.control.motions)):
            view.send(told)
        self._tell_links(session)

    def drop(self, view: View) -> None:
        world, session = view.world, view.session
        world.end_waits(session)
        for owner, id in [key for key in world.control.followers if key[0] is session]:
            world.control.forget(owner, id)
        for key in list(view.claims):
            self._acts.end_claim(view, key, f"lost its claim with its {'copy' if session.open else 'connection'}")
        self._views[world].remove(view)
        if view.copy != LIVE:
            del session.views[view.copy], self._views[world]
            if world.monitor:
                world.monitor.archive.close(world.clocks[0])

    def _check_new(self, session: Session, copy: int) -> None:
        if copy in session.views or not session.open:
            raise InputError("that needs the flag of a new copy")
        if len(session.views) > MOST_COPIES or len(self._views) > MOST_COPIES_IN_ALL:
            most = MOST_COPIES if len(session.views) > MOST_COPIES else MOST_COPIES_IN_ALL
            raise InputError(f"there are already {most} copies of the simulator")

    def _copy(self, session: Session, copy: int, request: m.Copy) -> None:
        if request.source not in session.views:
            raise InputError("the copy to start from is gone")
        source = session.views[request.source].world

        def make() -> None:
            try:
                self._check_new(session, copy)
                world = PlantCopy(source, self.clock(), self._wall())
                if world.simulator.failure:
                    raise InputError(f"the simulator cannot start ({world.simulator.failure})")
                world.set_speed(request.speed, self.clock())
            except InputError as error:
                session.client.write(codec.encode(Reply(request.id, Outcome.ERROR, str(error)), copy))
                return
            view, world.audit_log = self._add_view(session, copy, world), self.stores.test_audit_log
            for name in world.guessed:
                view.send(m.Finding(request.id, name, "INITIAL"))
            for motion in world.control.motions:
                view.send(motion)
            view.send(Reply(request.id))

        source.prepare(self._plant.parameters.by_name, make)

    def _train(self, session: Session, copy: int, request: Train) -> None:
        self._check_new(session, copy)
        training_session: TrainingSession | None
        if request.scenario:
            scenario = load_scenario(self._plant, request.scenario)
            source, training_session = (
                opening(self._plant, scenario, self.clock(), self._wall()),
                TrainingSession(scenario, self._plant),
            )
        elif (old := session.views.get(request.source)) and isinstance(old.world, PlantCopy):
            source, training_session = old.world, old.world.training_session and old.world.training_session.copy()
        else:
            raise InputError("the state to start from is gone")
        world = PlantCopy(source, self.clock(), self._wall())
        if failure := source.simulator.failure or world.simulator.failure:
            raise InputError(f"the simulator cannot start ({failure})")
        view, world.audit_log = self._add_view(session, copy, world), self.stores.test_audit_log
        world.set_speed(0.0 if request.paused else 1.0, self.clock())
        world.begin_training(training_session, source.born, Archive(self._plant, None, self._post), halts=request.halts)
        if request.scenario:
            world.audit_log.note(session.actor.origin(f"TRAIN {request.scenario}", "RUN"), request.scenario)
        for motion in world.control.motions:
            view.send(motion)
        view.send(Reply(request.id))

    def _seek(self, session: Session, copy: int, request: m.Seek) -> None:
        if not 0 < request.time <= self.live.clocks[0] + 0.001:
            raise InputError(f"{stamp(request.time)} has not come yet")
        view = session.views.get(copy)
        if view is None or not isinstance(view.world, Replay):
            self._check_new(session, copy)
            world = Replay(self._plant, self.live.monitor.archive, request.time, self.clock())
            view = self._add_view(session, copy, world)
            world.shown = view.subscriptions.names
        assert isinstance(view.world, Replay)
        view.world.seek(request.time, partial(self._sought, view, request.id))

    def _sought(self, view: View, id: int) -> None:
        view.hurry()
        self.publish(view.world)
        view.send(Reply(id))

    def monitor_of(self, view: View) -> Monitor:
        if view.world.monitor is None and isinstance(view.world, PlantCopy):
            view.world.start_monitor(Archive(self._plant, None, self._post))
        if view.world.monitor is None:
            raise InputError("a replay takes no changes")
        return view.world.monitor

    def reading_for(self, view: View, id: int, name: str) -> list[m.Message]:
        target, reply = view.world.control.aim(name), Reply(id, reading=view.world.reading(name, self._wall()))
        return [reply] if target is None else [m.Aim(id, target), reply]

    def tick(self) -> float:
        """Does what is due, and returns the time at which more will be."""
        now = self.clock()
        if now >= self._next_beat:
            self._next_beat = now + codec.BEAT_PERIOD
            self._beat(now)
        # Fast clocks share one turn, so that many of them hold the live plant up no more than one does.
        turn = TURN / max(sum(world.speed > 1 and world.due(now) is not None for world in self._views), 1)
        for world in list(self._views):
            world.tick(now, self._wall(), turn)
            self.publish(world)
        dues = [world.next_due(now) for world in self._views]
        dues += [view.due for views in self._views.values() for view in views]
        dues += [self.stores.publisher.due] if self.stores.publisher else []
        return min([self._next_beat, self.live.monitor.alarms.due, *(due for due in dues if due is not None)])

    def _beat(self, now: float) -> None:
        self.authorization.refresh(self.sessions)
        locks = (
            ("TAGS", "Nothing is written", self.live.tags.failure),
            ("USERS", "Nobody can sign in", self.authorization.failure),
        )
        for trouble in (*self.stores.troubles(), *((n, "DISK", why and f"{so}: {why}", 1) for n, so, why in locks)):
            self.live.alarm(*trouble)
        self.live.alarm("SYSTEM.CLOCK", "CLOCK", self.live.stamps.trouble, 3)
        for world, views in self._views.items():
            for view in views:
                view.send(_beat_of(world) if view.copy else m.Beat(now - self._started))
                view.session.ask_next()

    def publish(self, world: World) -> None:
        world.settle()
        changed, world.unpublished, news = world.unpublished, set(), world.take_news()
        motions, world.control.news, now, live = world.control.news, [], self.clock(), world is self.live
        rest = REST_AT_MAX if world.speed == math.inf and world.due(0) is not None else 0.0
        # What a device says of its parameters goes ahead of the values, to which it gives their meaning.
        described, restated = (self.live.newly_described, self.live.restated) if live else ([], False)
        if live:
            self.live.newly_described, self.live.restated = [], False
            if self.stores.publisher:
                self.stores.publisher.offer(changed, now)
        told = bool(changed or news or motions or described or restated)
        for view in self.views_of(world):
            if not told and view.due > now:
                continue
            if told and isinstance(world, Replay):  # its clock must not lag behind what is shown
                view.send(_beat_of(world))
            congested = view.session.client.congested()
            for traits in described:
                view.send(traits)
            view.send(m.Data(view.subscriptions.collect(changed, -math.inf if congested else now, rest)))
            view.due = max(view.subscriptions.next_due(), now + 0.05 if congested else -math.inf)
            for item in (*(news if view.hears_alarms else ()), *motions):
                view.send(item)
            if restated:
                self._tell_links(view.session)

    def _tell_links(self, session: Session) -> None:
        for name, status in self.live.statuses.items():
            if session.links.get(name) != status:
                session.links[name] = status
                session.views[LIVE].send(status)
