"""Serves a console's requests, but for those that change something."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from console.history import audit_file
from console.language.faults import InputError
from console.language.parameters import Quality, Reading
from console.language.tokens import tokenize
from console.plant import file_digests
from console.process import history_queries
from console.process.serving.session import MOST_QUESTIONS, View
from console.process.simulation.plant_copy import PlantCopy
from console.process.simulation.replay import Replay
from console.process.worker import Worker
from console.protocol import access, training
from console.protocol import messages as m
from console.protocol.messages import LIVE, Outcome, Reply
from console.training.scenario import InjectedFault

if TYPE_CHECKING:
    from console.process.engine import Engine

MOST_ENTRIES = 5000
MOST_WAITS = 2000
Asker = Callable[[Callable[[], Any], Callable[[Any], None]], None]


class ReadRequests:
    def __init__(self, engine: "Engine", worker: Worker) -> None:
        self._engine, self._worker, self._plant = engine, worker, engine.live.plant
        self._loaded = file_digests.loaded_digests(self._plant)

    def serve(self, view: View, request: m.Request) -> None:
        engine, parameters, world = self._engine, self._plant.parameters, view.world
        match request:
            case m.Subscribe():
                self._subscribe(view, request)
            case m.History() | m.Events():
                self._recall(view, request)
            case m.Get(id, name):
                parameter = parameters[name]
                world.refresh(parameter, view.session, partial(self._answer, view, id, parameter.name))
            case m.Await() | m.Follow() if len(world.control.followers) + len(world.waits) >= MOST_WAITS:
                raise InputError(f"{MOST_WAITS} waits are already under way")
            case m.Follow():
                self._follow(view, request)
            case m.Speed() | m.Await() if view.copy == LIVE and not self._plant.simulated:
                raise InputError("real equipment keeps its own time")
            case m.Await():
                self._await(view, request)
            case access.SignIn():
                engine.authorization.refresh(engine.sessions)
                engine.authorization.sign_in(view.session, request)
            case access.Search():
                engine.authorization.check(view.session.actor, "viewer")
                self._ask(view, self._worker.do, partial(self._search, request), Reply(request.id))
            case access.Files(id):
                self._ask(view, self._worker.do, partial(self._files, id), Reply(id))
            case _:
                self._serve_at_once(view, request)
                view.send(Reply(request.id))

    def _serve_at_once(self, view: View, request: m.Request) -> None:
        engine, parameters, world, session = self._engine, self._plant.parameters, view.world, view.session
        match request:
            case m.Alarms():
                if not isinstance(world, Replay):
                    engine.monitor_of(view)
                engine.publish(world)
                view.hears_alarms = True
                for news in (*world.snapshot(), *world.tags.all):
                    view.send(news)
            case m.Accept(_, capabilities):
                session.translator = None if "values" in capabilities else session.translator
            case m.Unsubscribe(_, names):
                view.subscriptions.remove(p.name for p in map(parameters.get, names) if p)
            case m.Diagnose(id, names):
                known = (parameter.name for parameter in map(parameters.get, names) if parameter)
                causes = (m.Cause(id, name, cause) for name in known if (cause := engine.live.cause(name)))
                for told in list[m.Message]((*engine.live.health(id), *causes)):
                    view.send(told)
            case m.Speed(_, factor):
                if view.copy == LIVE:
                    engine.authorization.check(session.actor, "operator")
                world.set_speed(factor, engine.clock())
            case m.Forget(_, awaited):
                world.end_wait(session, awaited)
                world.control.forget(session, awaited)
            case m.Track(_, names) if isinstance(world, PlantCopy):
                world.track([parameters[name] for name in names])
            case m.Recall(id) if isinstance(world, PlantCopy):
                for item in world.recall(id):
                    view.send(item)
            case training.Inject(_, text) if isinstance(world, PlantCopy):
                engine.authorization.check(session.actor, "operator", test=True)
                world.inject(InjectedFault.parse(tokenize(text), parameters))
                world.audit_log.note(session.actor.origin(f"FAULT {text}", "RUN"))
                view.hurry()
                engine.publish(world)
            case training.Review(id, curves) if isinstance(world, PlantCopy):
                engine.publish(world)
                for fact in world.review(id, curves=curves):
                    view.send(fact)
            case m.Drop() if view.copy != LIVE:
                engine.drop(view)
            case access.From(_, place):
                host = session.client.host
                session.place = audit_file.plain(place[:80]) + f" at {host}" * bool(host)
            case access.Active():
                engine.authorization.stir(session)
            case access.SignOut():
                engine.authorization.sign_out(session)
            case _:
                raise InputError("that request is for a copy of the simulator")

    def _subscribe(self, view: View, request: m.Subscribe) -> None:
        parameters = self._plant.parameters
        known = [parameter for parameter in map(parameters.get, request.names) if parameter]
        missing = [name for name in request.names if parameters.get(name) is None]

        def start() -> None:
            view.send(m.Data(view.subscriptions.add(known, request.period)))
            view.send(Reply(request.id, Outcome.ERROR, f"no parameter {missing[0]}") if missing else Reply(request.id))

        view.world.prepare([parameter.name for parameter in known], start)

    def _answer(self, view: View, id: int, name: str) -> None:
        self._engine.publish(view.world)
        for message in self._engine.reading_for(view, id, name):
            view.send(message)

    def _ask(self, view: View, asker: Asker, question: Callable[[], list[m.Message]], reply: Reply) -> None:
        def answer(found: list[m.Message] | Exception) -> None:
            failed = isinstance(found, Exception)
            for item in [Reply(reply.id, Outcome.ERROR, str(found))] if failed else [*found, reply]:  # type: ignore[misc]
                view.send(item)
            view.session.answered()

        def put() -> None:  # the archive of a copy that has been dropped would never answer
            gone = view.session.views.get(view.copy) is not view
            answer(InputError("that copy of the simulator is gone")) if gone else asker(question, answer)

        if not view.session.in_turn(put):
            raise InputError(f"{MOST_QUESTIONS} questions are already waiting")

    def _recall(self, view: View, request: m.History | m.Events) -> None:
        world, now = view.world, view.world.clocks[0]
        archive = world.archive if isinstance(world, Replay) else self._engine.monitor_of(view).archive
        if isinstance(request, m.History):
            question = partial(history_queries.history, archive, self._plant.parameters[request.name], request, now)
        else:
            end = math.inf if isinstance(world, Replay) and request.end > 0 else now
            question = partial(history_queries.events, archive, request, end)
        self._ask(view, archive.ask, question, Reply(request.id, reading=Reading(now, Quality.GOOD, now)))

    def _search(self, request: access.Search) -> list[m.Message]:
        if (audit := self._engine.stores.audit) is None:
            raise InputError("this process keeps no audit trail")
        audit.wait(audit.added, 1.0)
        try:
            with closing(audit_file.connect(audit.folder)) as database:
                return list(audit_file.search(database, replace(request, most=min(request.most, MOST_ENTRIES))))
        except Exception as error:
            slow = "the search takes too long here; `opconsole audit` has no limit" * (str(error) == "interrupted")
            raise InputError(slow or f"the audit trail cannot be read: {error}") from None

    def _files(self, id: int) -> list[m.Message]:
        return [access.File(id, *each) for each in {**file_digests.other_digests(self._plant), **self._loaded}.items()]

    def _await(self, view: View, request: m.Await) -> None:
        def answer(reading: Reading) -> None:
            if view.world.speed == math.inf and reading.time >= 10:  # the screen may be far behind
                view.hurry()
            self._engine.publish(view.world)
            view.send(Reply(request.id, reading=reading))

        name = self._plant.parameters[request.name].name if request.test else ""
        view.world.begin_wait(view.session, replace(request, name=name), answer, self._engine.clock())

    def _follow(self, view: View, request: m.Follow) -> None:
        name = self._plant.parameters[request.name].name

        def answer(reason: str, waited: float) -> None:
            view.hurry()
            self._engine.publish(view.world)
            if not reason and view.world.control.is_moving(name):
                view.send(m.Aim(request.id, view.world.control.aim(name) or 0.0))
            reading = view.world.table.readings[name]._replace(time=waited)
            view.send(Reply(request.id, Outcome.ERROR, reason) if reason else Reply(request.id, reading=reading))

        view.world.control.follow(view.session, request.id, name, answer)
