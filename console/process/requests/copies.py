"""The requests that make a world: a copy of the plant for test mode, a training session, or a replay."""

from functools import partial

from console.handlers import handlers_of, handles
from console.language.faults import InputError
from console.language.times import stamp
from console.plant.scenarios import load_scenario
from console.process.serving.session import Session, View
from console.process.serving.views import Views
from console.process.worlds.plant_copy import PlantCopy
from console.process.worlds.replay import Replay
from console.process.worlds.training_session import TrainingSession, starting_world
from console.protocol import codec
from console.protocol import messages as m
from console.protocol.messages import Outcome, Reply
from console.protocol.training import Train

MOST_COPIES, MOST_COPIES_IN_ALL = 16, 256


class CopyRequests:
    """Each handler gets the number of the copy that the console asks for."""

    def __init__(self, views: Views) -> None:
        self._views, self._plant = views, views.live.plant
        self.handlers = handlers_of(self)

    def _check_new(self, session: Session, copy: int) -> None:
        if copy in session.views or not session.open:
            raise InputError("that needs the flag of a new copy")
        if len(session.views) > MOST_COPIES or len(self._views.by_world) > MOST_COPIES_IN_ALL:
            most = MOST_COPIES if len(session.views) > MOST_COPIES else MOST_COPIES_IN_ALL
            raise InputError(f"there are already {most} copies of the simulator")

    @handles(m.Copy)
    def copy(self, session: Session, copy: int, request: m.Copy) -> None:
        if request.source not in session.views:
            raise InputError("the copy to start from is gone")
        source = session.views[request.source].world

        def make() -> None:
            try:
                self._check_new(session, copy)
                world = PlantCopy(source, self._views.clock(), self._views.wall())
                if world.simulator.failure:
                    raise InputError(f"the simulator cannot start ({world.simulator.failure})")
                world.set_speed(request.speed, self._views.clock())
            except InputError as error:
                session.client.write(codec.encode(Reply(request.id, Outcome.ERROR, str(error)), copy))
                return
            view, world.audit_log = self._views.add(session, copy, world), self._views.stores.test_audit_log
            for name in world.started_without_value:
                view.send(m.Finding(request.id, name, "INITIAL"))
            for motion in world.control.motions:
                view.send(motion)
            view.send(Reply(request.id))

        source.prepare(self._plant.parameters.by_name, make)

    @handles(Train)
    def train(self, session: Session, copy: int, request: Train) -> None:
        self._check_new(session, copy)
        training_session: TrainingSession | None
        if request.scenario:
            scenario = load_scenario(self._plant, request.scenario)
            source = starting_world(self._plant, scenario, self._views.clock(), self._views.wall())
            training_session = TrainingSession(scenario, self._plant)
        elif (old := session.views.get(request.source)) and isinstance(old.world, PlantCopy):
            source, training_session = old.world, old.world.training_session and old.world.training_session.copy()
        else:
            raise InputError("the state to start from is gone")
        world = PlantCopy(source, self._views.clock(), self._views.wall())
        if failure := source.simulator.failure or world.simulator.failure:
            raise InputError(f"the simulator cannot start ({failure})")
        view, world.audit_log = self._views.add(session, copy, world), self._views.stores.test_audit_log
        world.set_speed(0.0 if request.paused else 1.0, self._views.clock())
        world.begin_training(training_session, source.elapsed_at_start, self._views.new_archive(), halts=request.halts)
        if request.scenario:
            world.audit_log.note(session.actor.origin(f"TRAIN {request.scenario}", "RUN"), request.scenario)
        for motion in world.control.motions:
            view.send(motion)
        view.send(Reply(request.id))

    @handles(m.Seek)
    def seek(self, session: Session, copy: int, request: m.Seek) -> None:
        if not 0 < request.time <= self._views.live.clocks[0] + 0.001:
            raise InputError(f"{stamp(request.time)} has not come yet")
        view = session.views.get(copy)
        if view is None or not isinstance(view.world, Replay):
            self._check_new(session, copy)
            world = Replay(self._plant, self._views.live.monitor.archive, request.time, self._views.clock())
            view = self._views.add(session, copy, world)
            world.subscribed_names = view.subscriptions.names
        assert isinstance(view.world, Replay)
        view.world.seek(request.time, partial(self._answer_seek, view, request.id))

    def _answer_seek(self, view: View, id: int) -> None:
        view.send_next_at_once()
        self._views.publish(view.world)
        view.send(Reply(id))
