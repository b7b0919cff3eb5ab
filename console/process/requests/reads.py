"""The requests that change nothing in the plant: reading, waiting, signing in, and steering a simulator."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from console.handlers import handlers_of, handles
from console.history import audit_file
from console.language.faults import InputError
from console.language.readings import Quality, Reading
from console.language.tokens import tokenize
from console.plant import file_digests
from console.process.requests import history_queries
from console.process.serving.authorization import Authorization
from console.process.serving.session import MOST_QUERIES, View
from console.process.serving.views import Views
from console.process.worker import Worker
from console.process.worlds.plant_copy import PlantCopy
from console.process.worlds.replay import Replay
from console.protocol import access, training
from console.protocol import messages as m
from console.protocol.messages import LIVE, Outcome, Reply
from console.training.scenario import InjectedFault

MOST_ENTRIES = 5000
MOST_WAITS = 2000
ONLY_FOR_A_COPY = "that request is for a copy of the simulator"
QueryRunner = Callable[[Callable[[], Any], Callable[[Any], None]], None]


def _copy_of(view: View) -> PlantCopy:
    if not isinstance(view.world, PlantCopy):
        raise InputError(ONLY_FOR_A_COPY)
    return view.world


def _answer(view: View, request: m.Request, *messages: m.Message) -> None:
    for message in (*messages, Reply(request.id)):
        view.send(message)


class ReadRequests:
    def __init__(self, views: Views, authorization: Authorization, worker: Worker) -> None:
        self._views, self._authorization, self._worker, self._plant = views, authorization, worker, views.live.plant
        self._loaded_digests = file_digests.loaded_digests(self._plant)
        self.handlers = handlers_of(self)

    @handles(m.Accept)
    def accept(self, view: View, request: m.Accept) -> None:
        if "values" in request.capabilities:
            view.session.translator = None
        _answer(view, request)

    @handles(access.From)
    def set_place(self, view: View, request: access.From) -> None:
        host = view.session.client.host
        view.session.place = audit_file.without_controls(request.place[:80]) + (f" at {host}" if host else "")
        _answer(view, request)

    @handles(access.SignIn)
    def sign_in(self, view: View, request: access.SignIn) -> None:
        self._authorization.refresh(self._views.sessions)
        self._authorization.sign_in(view.session, request)

    @handles(access.Active)
    def note_activity(self, view: View, request: access.Active) -> None:
        self._authorization.note_activity(view.session)
        _answer(view, request)

    @handles(access.SignOut)
    def sign_out(self, view: View, request: access.SignOut) -> None:
        self._authorization.sign_out(view.session)
        _answer(view, request)

    @handles(m.Get)
    def get(self, view: View, request: m.Get) -> None:
        parameter = self._plant.parameters[request.name]

        def answer() -> None:
            self._views.publish(view.world)
            for message in self._views.reading_for(view, request.id, parameter.name):
                view.send(message)

        view.world.refresh(parameter, view.session, answer)

    @handles(m.Subscribe)
    def subscribe(self, view: View, request: m.Subscribe) -> None:
        parameters = self._plant.parameters
        known = [parameter for parameter in map(parameters.get, request.names) if parameter]
        missing = [name for name in request.names if parameters.get(name) is None]

        def start() -> None:
            view.send(m.Data(view.subscriptions.add(known, request.period)))
            view.send(Reply(request.id, Outcome.ERROR, f"no parameter {missing[0]}") if missing else Reply(request.id))

        view.world.prepare([parameter.name for parameter in known], start)

    @handles(m.Unsubscribe)
    def unsubscribe(self, view: View, request: m.Unsubscribe) -> None:
        view.subscriptions.remove(p.name for p in map(self._plant.parameters.get, request.names) if p)
        _answer(view, request)

    @handles(m.Alarms)
    def alarms(self, view: View, request: m.Alarms) -> None:
        if not isinstance(view.world, Replay):
            self._views.monitor_of(view)
        self._views.publish(view.world)
        view.wants_alarms = True
        _answer(view, request, *view.world.snapshot(), *view.world.tags.all)

    @handles(m.Diagnose)
    def diagnose(self, view: View, request: m.Diagnose) -> None:
        live, known = self._views.live, (p.name for p in map(self._plant.parameters.get, request.names) if p)
        causes = (m.Cause(request.id, name, cause) for name in known if (cause := live.cause(name)))
        _answer(view, request, *live.health(request.id), *causes)

    def _queue_query(self, view: View, run: QueryRunner, query: Callable[[], list[m.Message]], reply: Reply) -> None:
        def answer(found: list[m.Message] | Exception) -> None:
            failed = isinstance(found, Exception)
            for item in [Reply(reply.id, Outcome.ERROR, str(found))] if failed else [*found, reply]:  # type: ignore[misc]
                view.send(item)
            view.session.query_answered()

        def start() -> None:  # the archive of a copy that has been dropped would never answer
            if view.session.views.get(view.copy) is view:
                run(query, answer)
            else:
                answer(InputError("that copy of the simulator is gone"))

        if not view.session.queue_query(start):
            raise InputError(f"{MOST_QUERIES} questions are already waiting")

    @handles(m.History, m.Events)
    def history(self, view: View, request: m.History | m.Events) -> None:
        world, now = view.world, view.world.clocks[0]
        archive = world.archive if isinstance(world, Replay) else self._views.monitor_of(view).archive
        if isinstance(request, m.History):
            query = partial(history_queries.history, archive, self._plant.parameters[request.name], request, now)
        else:
            end = math.inf if isinstance(world, Replay) and request.end > 0 else now
            query = partial(history_queries.events, archive, request, end)
        self._queue_query(view, archive.ask, query, Reply(request.id, reading=Reading(now, Quality.GOOD, now)))

    @handles(access.Search)
    def search_audit_trail(self, view: View, request: access.Search) -> None:
        self._authorization.check(view.session.actor, "viewer")
        self._queue_query(view, self._worker.submit, partial(self._search, request), Reply(request.id))

    def _search(self, request: access.Search) -> list[m.Message]:
        if (audit := self._views.stores.audit) is None:
            raise InputError("this process keeps no audit trail")
        audit.wait(audit.added, 1.0)
        try:
            with closing(audit_file.connect(audit.folder)) as database:
                return list(audit_file.search(database, replace(request, most=min(request.most, MOST_ENTRIES))))
        except Exception as error:
            if str(error) == "interrupted":
                raise InputError("the search takes too long here; `opconsole audit` has no limit") from None
            raise InputError(f"the audit trail cannot be read: {error}") from None

    @handles(access.Files)
    def files(self, view: View, request: access.Files) -> None:
        self._queue_query(view, self._worker.submit, partial(self._files, request.id), Reply(request.id))

    def _files(self, id: int) -> list[m.Message]:
        digests = {**file_digests.other_digests(self._plant), **self._loaded_digests}
        return [access.File(id, name, digest) for name, digest in digests.items()]

    def _check_room_to_wait(self, view: View) -> None:
        if len(view.world.control.followers) + len(view.world.waits) >= MOST_WAITS:
            raise InputError(f"{MOST_WAITS} waits are already under way")

    def _check_simulated(self, view: View) -> None:
        if view.copy == LIVE and not self._plant.simulated:
            raise InputError("real equipment keeps its own time; this request needs a simulator")

    @handles(m.Await)
    def wait(self, view: View, request: m.Await) -> None:
        self._check_room_to_wait(view)
        self._check_simulated(view)

        def answer(reading: Reading) -> None:
            if view.world.speed == math.inf and reading.time >= 10:  # the screen may be far behind
                view.send_next_at_once()
            self._views.publish(view.world)
            view.send(Reply(request.id, reading=reading))

        name = self._plant.parameters[request.name].name if request.test else ""
        view.world.begin_wait(view.session, replace(request, name=name), answer, self._views.clock())

    @handles(m.Follow)
    def follow(self, view: View, request: m.Follow) -> None:
        self._check_room_to_wait(view)
        name = self._plant.parameters[request.name].name

        def answer(reason: str, waited: float) -> None:
            view.send_next_at_once()
            self._views.publish(view.world)
            if not reason and view.world.control.is_moving(name):
                view.send(m.Aim(request.id, view.world.control.ramp_target(name) or 0.0))
            reading = view.world.table.readings[name]._replace(time=waited)
            view.send(Reply(request.id, Outcome.ERROR, reason) if reason else Reply(request.id, reading=reading))

        view.world.control.follow(view.session, request.id, name, answer)

    @handles(m.Forget)
    def forget(self, view: View, request: m.Forget) -> None:
        view.world.end_wait(view.session, request.awaited)
        view.world.control.forget(view.session, request.awaited)
        _answer(view, request)

    @handles(m.Speed)
    def set_speed(self, view: View, request: m.Speed) -> None:
        self._check_simulated(view)
        if view.copy == LIVE:
            self._authorization.check(view.session.actor, "operator")
        view.world.set_speed(request.factor, self._views.clock())
        _answer(view, request)

    @handles(m.Track)
    def track(self, view: View, request: m.Track) -> None:
        _copy_of(view).track([self._plant.parameters[name] for name in request.names])
        _answer(view, request)

    @handles(m.Recall)
    def recall(self, view: View, request: m.Recall) -> None:
        _answer(view, request, *_copy_of(view).recall(request.id))

    @handles(training.Inject)
    def inject_fault(self, view: View, request: training.Inject) -> None:
        world, actor = _copy_of(view), view.session.actor
        self._authorization.check(actor, "operator", test=True)
        world.inject(InjectedFault.parse(tokenize(request.text), self._plant.parameters))
        world.audit_log.note(actor.origin(f"FAULT {request.text}", "RUN"))
        view.send_next_at_once()
        self._views.publish(world)
        _answer(view, request)

    @handles(training.Review)
    def review(self, view: View, request: training.Review) -> None:
        world = _copy_of(view)
        self._views.publish(world)
        _answer(view, request, *world.review(request.id, curves=request.curves))

    @handles(m.Drop)
    def drop(self, view: View, request: m.Drop) -> None:
        if view.copy == LIVE:
            raise InputError(ONLY_FOR_A_COPY)
        self._views.drop(view)
        _answer(view, request)
