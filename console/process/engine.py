"""The process's side of the protocol: lines in, lines out. It owns no socket and no clock."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from console.language.faults import InputError
from console.language.parameters import Reading
from console.plant.plant import Plant
from console.process.changes import check_request
from console.process.links.runner import Event
from console.process.live import LivePlant
from console.process.plant_copy import PlantCopy
from console.process.subscriptions import Subscriptions
from console.process.world import World
from console.wire import messages as m
from console.wire import protocol
from console.wire.messages import LIVE, Outcome, Reply

MOST_COPIES = 16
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

    def send(self, message: m.Message) -> None:
        if self.session.open and (lines := protocol.encode(message, self.copy)):
            self.session.write(lines)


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
        copy, rest = protocol.split_flag(line)
        id = 0
        try:
            message = protocol.decode(rest)
            if isinstance(message, m.Hello) and copy == LIVE:
                self._greet(message)
                return
            if not isinstance(message, m.Request):
                raise protocol.ProtocolError("that is not a request")
            id = message.id
            if self.session is None:
                raise InputError("send HELLO opconsole 1 first")
            if isinstance(message, m.Copy):
                self._copy(self.session, copy, message)
            elif copy not in self.session.views:
                raise InputError("that copy of the simulator is gone")
            else:
                self._serve(self.session.views[copy], message)
        except (protocol.ProtocolError, InputError) as error:
            self._write(protocol.encode(Reply(getattr(error, "id", id), Outcome.ERROR, str(error)), copy))

    def handle(self, event: Event) -> None:
        self.live.handle(event)

    def end_session(self) -> None:
        if self.session:
            self.session.open = False
            self.live.end_waits()
            for runner in self.live.runners.values():
                runner.withdraw(self.session)
        self.session = None

    def _greet(self, hello: m.Hello) -> None:
        self.end_session()
        if hello.version < m.VERSION:
            raise InputError(f"this process speaks version {m.VERSION}")
        self.session = Session(self._write, self.live)
        self.session.views[LIVE].send(m.Hello(m.VERSION, ("test", *(["simulated"] if self._plant.simulated else []))))
        self._publish(self.live)

    def _copy(self, session: Session, copy: int, request: m.Copy) -> None:
        if copy in session.views or request.source not in session.views:
            raise InputError("COPY needs the flag of a new copy, and a source that exists")
        if len(session.views) > MOST_COPIES:
            raise InputError(f"there are already {MOST_COPIES} copies of the simulator")
        world = PlantCopy(session.views[request.source].world, self._clock(), self._wall())
        if world.simulator.failure:
            raise InputError(f"the simulator cannot start ({world.simulator.failure})")
        world.set_speed(request.speed, self._clock())
        view = session.views[copy] = View(session, copy, world)
        for name in world.guessed:
            view.send(m.Finding(request.id, name, "INITIAL"))
        view.send(Reply(request.id))

    def _serve(self, view: View, request: m.Request) -> None:
        parameters, world = self._plant.parameters, view.world
        match request:
            case m.Subscribe(_, period, names):
                known = [parameter for parameter in map(parameters.get, names) if parameter]
                view.send(m.Data(view.subscriptions.add(known, period)))
                for name in names:
                    parameters[name]  # the others are subscribed; the first unknown name is the answer
            case m.Unsubscribe(_, names):
                view.subscriptions.remove(p.name for p in map(parameters.get, names) if p)
            case m.Get(id, name):
                parameter = parameters[name]
                world.refresh(parameter, view.session, lambda: self._answer(view, id, parameter.name))
                return
            case m.Set() | m.Adjust():
                self._change(view, request)
                return
            case m.Speed() | m.Await() | m.Forget() if view.copy == LIVE and not self._plant.simulated:
                raise InputError("real equipment keeps its own time")
            case m.Speed(_, factor):
                world.set_speed(factor, self._clock())
            case m.Await():
                self._await(view, request)
                return
            case m.Forget(_, awaited):
                world.end_wait(awaited)
            case m.Track(_, names) if isinstance(world, PlantCopy):
                world.track([parameters[name] for name in names])
            case m.Recall(id) if isinstance(world, PlantCopy):
                for item in world.recall(id):
                    view.send(item)
            case m.Drop() if view.copy != LIVE:
                world.end_waits()
                del view.session.views[view.copy]
            case _:
                raise InputError("that request is for a copy of the simulator")
        view.send(Reply(request.id))

    def _await(self, view: View, request: m.Await) -> None:
        def answer(reading: Reading) -> None:
            self._publish(view.world)
            view.send(Reply(request.id, reading=reading))

        name = self._plant.parameters[request.name].name if request.test else ""
        view.world.begin_wait(replace(request, name=name), answer, self._clock())

    def _change(self, view: View, request: m.Set | m.Adjust) -> None:
        parameter = self._plant.parameters[request.name]
        check_request(parameter, request)

        def done(outcome: Outcome, reason: str) -> None:
            log.info("%s: %s %s", protocol.encode(request, view.copy)[0], outcome.value, reason)
            view.send(m.Data(view.subscriptions.force(parameter.name)))
            if outcome is Outcome.OK:
                self._answer(view, request.id, parameter.name)
            else:
                self._publish(view.world)
                view.send(Reply(request.id, outcome, reason))

        view.world.change(parameter, request, view.session, self._wall(), done)

    def _answer(self, view: View, id: int, name: str) -> None:
        self._publish(view.world)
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
                view.send(m.Beat(view.world.simulator.elapsed - view.world.born if view.copy else now - self._started))
        dues = [*(world.due(now) for world in worlds), *(view.subscriptions.next_due() for view in views)]
        return min([self._next_beat, *(due for due in dues if due is not None)])

    def _publish(self, world: World) -> None:
        if world.table.changed:
            world.simulator.recalculate()
        changed = world.table.take_changed()
        for view in self.session.views.values() if self.session else ():
            if view.world is world:
                view.send(m.Data(view.subscriptions.collect(changed, self._clock())))
        if self.session and world is self.live:
            for name, status in self.live.statuses.items():
                if self.session.links.get(name) != status:
                    self.session.links[name] = status
                    self.session.views[LIVE].send(status)
