"""The process's side of the protocol: lines in, lines out. It owns no socket and no clock."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from console.history.archive import Archive
from console.language.faults import InputError
from console.language.parameters import Quality, Reading
from console.plant.plant import Plant
from console.process import questions
from console.process.changes import check_request, spell
from console.process.links.events import Event
from console.process.live import LivePlant
from console.process.plant_copy import PlantCopy
from console.process.replay import Replay
from console.process.subscriptions import Subscriptions
from console.process.watch import Watch
from console.process.world import World
from console.wire import messages as m
from console.wire import protocol
from console.wire.messages import LIVE, Outcome, Reply

MOST_COPIES = 16
REST_AT_MAX = 0.4  # while a clock runs flat out, painting every value would only slow it
log = logging.getLogger(__name__)


class Session:
    """One greeted console. A new greeting starts a new session, so no old answer or copy can reach it."""

    def __init__(self, write: Callable[[list[str]], None], live: LivePlant) -> None:
        self.write = write
        self.open = True
        self.views = {LIVE: View(self, LIVE, live)}
        self.links: dict[str, m.LinkStatus] = {}


class View:
    """A session's dealings with the live plant or with one copy. All that it sends carries that copy's flag."""

    def __init__(self, session: Session, copy: int, world: World) -> None:
        self.session, self.copy, self.world = session, copy, world
        self.subscriptions = Subscriptions(world.table)
        self.hears_alarms = False

    def send(self, message: m.Message) -> None:
        if self.session.open and (lines := protocol.encode(message, self.copy)):
            self.session.write(lines)


class Engine:
    def __init__(
        self,
        plant: Plant,
        data: Path,
        write: Callable[[list[str]], None],
        post: Callable[[Event | Callable[[], None]], None],
        clock: Callable[[], float],
        wall: Callable[[], float],
        records: bool = True,
    ) -> None:
        self._plant, self._write, self._clock, self._wall = plant, write, clock, wall
        self._started = self._next_beat = clock()
        self._post = post
        self.live = LivePlant(plant, data, post, clock, wall, records)
        self.session: Session | None = None
        self.congested: Callable[[], bool] = bool  # whether the console is behind with its reading

    def receive(self, line: str) -> None:
        copy, rest = protocol.split_flag(line)
        id = 0
        try:
            message = protocol.decode(rest)
            if isinstance(message, m.Hello) and copy == LIVE:
                self._greet(message)
                return
            if isinstance(message, m.Beat) and self.session:
                for view in self.session.views.values():
                    view.world.control.releases.renew(self.session, self._clock())
                return
            if not isinstance(message, m.Request):
                raise protocol.ProtocolError("that is not a request")
            id = message.id
            if self.session is None:
                raise InputError("send HELLO opconsole 1 first")
            if isinstance(message, m.Copy):
                self._copy(self.session, copy, message)
            elif isinstance(message, m.Seek):
                self._seek(self.session, copy, message)
            elif copy not in self.session.views:
                raise InputError("that copy of the simulator is gone")
            else:
                self._serve(self.session.views[copy], message)
        except (protocol.ProtocolError, InputError) as error:
            self._write(protocol.encode(Reply(getattr(error, "id", id), Outcome.ERROR, str(error)), copy))

    def handle(self, event: Event | Callable[[], None]) -> None:
        """What a link's thread or the archive's has posted."""
        event() if callable(event) else self.live.handle(event)

    def wind_up(self) -> None:
        """Lets go of all that is held. Keep ticking while `unfinished`, so that the releases get out."""
        self.end_session()
        self.live.control.wind_up()

    @property
    def unfinished(self) -> bool:
        return bool(self.live.runners) and self.live.control.busy

    def close(self) -> None:
        self.end_session()
        for runner in self.live.runners.values():
            runner.stop()
        self.live.watch.archive.close(self._wall() + 0.001)
        deadline = time.monotonic() + 0.5  # a server is glad to hear that the session has ended
        for runner in self.live.runners.values():
            runner.join(deadline - time.monotonic())

    def end_session(self) -> None:
        if self.session:
            self.session.open = False
            for runner in self.live.runners.values():
                runner.withdraw(self.session)
            self.live.control.abandon(self.session)
            for view in list(self.session.views.values()):
                self._drop(view)
        self.session = None

    def _greet(self, hello: m.Hello) -> None:
        self.end_session()
        if hello.version < m.VERSION:
            raise InputError(f"this process speaks version {m.VERSION}")
        self.session = Session(self._write, self.live)
        traits = {"simulated": self._plant.simulated, "unrecorded": not self.live.watch.archive.records}
        self.session.views[LIVE].send(
            m.Hello(
                m.VERSION,
                ("test", "alarms", "history", "control", "diagnostics", *(word for word, so in traits.items() if so)),
            )
        )
        self.live.newly_described = list(self.live.described.values())
        self._publish(self.live)

    def _drop(self, view: View) -> None:
        view.world.end_waits()
        for owner, id in list(view.world.control.followers):
            view.world.control.forget(owner, id)
        if view.copy != LIVE:
            del view.session.views[view.copy]
            if view.world.watch:
                view.world.watch.archive.close(view.world.clocks[0])

    def _check_new(self, session: Session, copy: int) -> None:
        if copy in session.views:
            raise InputError("that needs the flag of a new copy")
        if len(session.views) > MOST_COPIES:
            raise InputError(f"there are already {MOST_COPIES} copies of the simulator")

    def _copy(self, session: Session, copy: int, request: m.Copy) -> None:
        if request.source not in session.views:
            raise InputError("the copy to start from is gone")
        source = session.views[request.source].world

        def make() -> None:
            try:
                self._check_new(session, copy)
                world = PlantCopy(source, self._clock(), self._wall())
                if world.simulator.failure:
                    raise InputError(f"the simulator cannot start ({world.simulator.failure})")
                world.set_speed(request.speed, self._clock())
            except InputError as error:
                self._write(protocol.encode(Reply(request.id, Outcome.ERROR, str(error)), copy))
                return
            view = session.views[copy] = View(session, copy, world)
            for name in world.guessed:
                view.send(m.Finding(request.id, name, "INITIAL"))
            for motion in world.control.motions:
                view.send(motion)
            view.send(Reply(request.id))

        source.prepare(self._plant.parameters.by_name, make)

    def _seek(self, session: Session, copy: int, request: m.Seek) -> None:
        if not 0 < request.time <= self._wall() + 0.001:
            raise InputError("that moment has not come yet")
        view = session.views.get(copy)
        if view is None or not isinstance(view.world, Replay):
            self._check_new(session, copy)
            world = Replay(self._plant, self.live.watch.archive, request.time, self._clock())
            view = session.views[copy] = View(session, copy, world)
            world.shown = view.subscriptions.names
        assert isinstance(view.world, Replay)
        view.world.seek(request.time, partial(self._done, view, request.id))

    def _done(self, view: View, id: int) -> None:
        if isinstance(view.world, Replay):
            view.subscriptions.hurry()
        self._publish(view.world)
        view.send(Reply(id))

    def _subscribe(self, view: View, request: m.Subscribe) -> None:
        parameters = self._plant.parameters
        known = [parameter for parameter in map(parameters.get, request.names) if parameter]
        missing = [name for name in request.names if parameters.get(name) is None]

        def start() -> None:
            view.send(m.Data(view.subscriptions.add(known, request.period)))
            view.send(Reply(request.id, Outcome.ERROR, f"no parameter {missing[0]}") if missing else Reply(request.id))

        view.world.prepare([parameter.name for parameter in known], start)

    def _recall(self, view: View, request: m.History | m.Events) -> None:
        world, now = view.world, view.world.clocks[0]
        archive = world.archive if isinstance(world, Replay) else self._watch_of(view).archive
        if isinstance(request, m.History):
            question = partial(questions.history, archive, self._plant.parameters[request.name], request, now)
        else:
            question = partial(
                questions.events, archive, request, math.inf if isinstance(world, Replay) and request.end > 0 else now
            )

        def answer(found: list[m.Message] | Exception) -> None:
            for item in () if isinstance(found, Exception) else found:
                view.send(item)
            reply = Reply(request.id, reading=Reading(now, Quality.GOOD, now))
            view.send(Reply(request.id, Outcome.ERROR, str(found)) if isinstance(found, Exception) else reply)

        archive.ask(question, answer)

    def _watch_of(self, view: View) -> Watch:
        if view.world.watch is None and isinstance(view.world, PlantCopy):
            view.world.start_watch(Archive(self._plant, None, self._post))
        if view.world.watch is None:
            raise InputError("a replay takes no changes")
        return view.world.watch

    def _serve(self, view: View, request: m.Request) -> None:
        parameters, world = self._plant.parameters, view.world
        match request:
            case m.Subscribe():
                self._subscribe(view, request)
                return
            case m.History() | m.Events():
                self._recall(view, request)
                return
            case m.Alarms():
                if not isinstance(world, Replay):
                    self._watch_of(view)
                self._publish(world)
                view.hears_alarms = True
                for news in world.snapshot():
                    view.send(news)
            case m.Acknowledge() | m.Shelve() | m.Service() | m.SetLimit():
                world.settle()
                self._watch_of(view).manage(request, partial(self._done, view, request.id))
                return
            case m.Unsubscribe(_, names):
                view.subscriptions.remove(p.name for p in map(parameters.get, names) if p)
            case m.Get(id, name):
                parameter = parameters[name]
                world.refresh(parameter, view.session, lambda: self._answer(view, id, parameter.name))
                return
            case m.Set() | m.Adjust() | m.Pulse() | m.Stop():
                self._change(view, self._checked(view, request))
                return
            case m.Arm(_, release):
                world.control.releases.arm(view.session, self._checked(view, release), self._clock())
            case m.Diagnose(id, names):
                known = (parameter.name for parameter in map(parameters.get, names) if parameter)
                causes = (m.Cause(id, name, cause) for name in known if (cause := self.live.cause(name)))
                for told in list[m.Message]((*self.live.health(id), *causes)):
                    view.send(told)
            case m.Follow():
                self._follow(view, request)
                return
            case m.Speed() | m.Await() if view.copy == LIVE and not self._plant.simulated:
                raise InputError("real equipment keeps its own time")
            case m.Speed(_, factor):
                world.set_speed(factor, self._clock())
            case m.Await():
                self._await(view, request)
                return
            case m.Forget(_, awaited):
                world.end_wait(awaited)
                world.control.forget(view.session, awaited)
            case m.Track(_, names) if isinstance(world, PlantCopy):
                world.track([parameters[name] for name in names])
            case m.Recall(id) if isinstance(world, PlantCopy):
                for item in world.recall(id):
                    view.send(item)
            case m.Drop() if view.copy != LIVE:
                self._drop(view)
            case _:
                raise InputError("that request is for a copy of the simulator")
        view.send(Reply(request.id))

    def _await(self, view: View, request: m.Await) -> None:
        def answer(reading: Reading) -> None:
            if view.world.speed == math.inf and reading.time >= 10:  # the screen may be far behind
                view.subscriptions.hurry()
            self._publish(view.world)
            view.send(Reply(request.id, reading=reading))

        name = self._plant.parameters[request.name].name if request.test else ""
        view.world.begin_wait(replace(request, name=name), answer, self._clock())

    def _follow(self, view: View, request: m.Follow) -> None:
        name = self._plant.parameters[request.name].name

        def answer(reason: str, waited: float) -> None:
            view.subscriptions.hurry()
            self._publish(view.world)
            if not reason and view.world.control.is_moving(name):
                view.send(m.Aim(request.id, view.world.control.aim(name) or 0.0))
            reading = view.world.table.readings[name]._replace(time=waited)
            view.send(Reply(request.id, Outcome.ERROR, reason) if reason else Reply(request.id, reading=reading))

        view.world.control.follow(view.session, request.id, name, answer)

    def _checked(self, view: View, request: m.Change) -> m.Change:
        if isinstance(view.world, Replay):
            raise InputError("a replay takes no changes")
        if isinstance(request, m.Stop) and not request.name:
            return request
        parameter = self._plant.parameters[request.name]
        check_request(parameter, request)
        return replace(request, name=parameter.name)

    def _change(self, view: View, request: m.Change) -> None:
        world, name = view.world, request.name

        def done(outcome: Outcome, reason: str) -> None:
            log.info("%s: %s %s", protocol.encode(request, view.copy)[0], outcome.value, reason)
            world.note(name or "ALL", spell(request, self._plant.parameters) + (f": {reason}" if reason else ""))
            world.settle(name)
            view.send(m.Data(view.subscriptions.force(name) if name else {}))
            if outcome is Outcome.OK and name:
                self._answer(view, request.id, name)
            else:
                self._publish(world)
                view.send(Reply(request.id, outcome, reason))

        if not world.control.releases.takes(view.session, request, done):
            world.control.change(request, view.session, world.control.releases.watching(view.session, done))

    def _answer(self, view: View, id: int, name: str) -> None:
        self._publish(view.world)
        if (target := view.world.control.aim(name)) is not None:
            view.send(m.Aim(id, target))
        view.send(Reply(id, reading=view.world.reading(name, self._wall())))

    def tick(self) -> float:
        """Does what is due, and returns the time at which more will be."""
        now = self._clock()
        views = list(self.session.views.values()) if self.session else []
        worlds = [view.world for view in views] or [self.live]
        for world in worlds:
            world.tick(now, self._wall())
            self._publish(world)
        if now >= self._next_beat:
            self._next_beat = now + protocol.BEAT_PERIOD
            for view in views:
                world = view.world
                view.send(
                    m.Beat(world.simulator.elapsed - world.born, world.clocks[0])
                    if view.copy
                    else m.Beat(now - self._started)
                )
        dues = [world.next_due(now) for world in worlds]
        dues += [now + 0.05] if self.congested() else [view.subscriptions.next_due() for view in views]
        return min([self._next_beat, self.live.watch.alarms.due, *(due for due in dues if due is not None)])

    def _publish(self, world: World) -> None:
        world.settle()
        if self.session and world is self.live:  # ahead of the values, which they give their meaning
            described, self.live.newly_described = self.live.newly_described, []
            for traits in described:
                self.session.views[LIVE].send(traits)
        changed, world.unpublished, news = world.unpublished, set(), world.take_news()
        motions, world.control.news = world.control.news, []
        for view in self.session.views.values() if self.session else ():
            if view.world is world:
                rest = REST_AT_MAX if world.speed == math.inf and world.due(0) is not None else 0.0
                now = -math.inf if self.congested() else self._clock()
                view.send(m.Data(view.subscriptions.collect(changed, now, rest)))
                for item in (*(news if view.hears_alarms else ()), *motions):
                    view.send(item)
        if self.session and world is self.live:
            for name, status in self.live.statuses.items():
                if self.session.links.get(name) != status:
                    self.session.links[name] = status
                    self.session.views[LIVE].send(status)
