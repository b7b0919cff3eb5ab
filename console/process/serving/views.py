"""Which console looks at which world. It sends each console the changes in the worlds that it looks at."""

import math
from collections.abc import Callable

from console.history.archive import Archive
from console.language.faults import InputError
from console.process.monitor import Monitor
from console.process.serving.session import Session, View
from console.process.serving.stores import Stores
from console.process.worker import Post
from console.process.worlds.live_plant import LivePlant
from console.process.worlds.plant_copy import PlantCopy
from console.process.worlds.replay import Replay
from console.process.worlds.world import World
from console.protocol import messages as m
from console.protocol.messages import LIVE, Reply

DELAY_AT_MAX_SPEED = 0.4  # seconds between values while a clock runs at full speed; painting them all would slow it


def beat_of(world: World) -> m.Beat:
    return m.Beat(world.simulator.elapsed - world.elapsed_at_start, world.clocks[0])


class Views:
    """The live plant always exists. A copy or a replay exists until its one view is dropped."""

    def __init__(
        self, live: LivePlant, stores: Stores, post: Post, clock: Callable[[], float], wall: Callable[[], float]
    ) -> None:
        self.live, self.stores, self.clock, self.wall, self._post = live, stores, clock, wall, post
        self.by_world: dict[World, list[View]] = {live: []}

    @property
    def sessions(self) -> list[Session]:
        return [view.session for view in self.by_world[self.live]]

    def of(self, world: World) -> list[View]:
        return self.by_world.get(world, [])

    def add(self, session: Session, copy: int, world: World) -> View:
        view = session.views[copy] = View(session, copy, world)
        self.by_world.setdefault(world, []).append(view)
        return view

    def drop(self, view: View) -> None:
        world, session = view.world, view.session
        world.end_waits(session)
        for owner, id in [key for key in world.control.followers if key[0] is session]:
            world.control.forget(owner, id)
        for key in list(view.claims):
            view.end_claim(key, f"lost its claim with its {'copy' if session.open else 'connection'}")
        self.by_world[world].remove(view)
        if view.copy != LIVE:
            del session.views[view.copy], self.by_world[world]
            if world.monitor:
                world.monitor.archive.close(world.clocks[0])

    def new_archive(self) -> Archive:
        """Returns an archive for the history of a copy. It is kept in memory only."""
        return Archive(self.live.plant, None, self._post)

    def monitor_of(self, view: View) -> Monitor:
        if view.world.monitor is None and isinstance(view.world, PlantCopy):
            view.world.start_monitor(self.new_archive())
        if view.world.monitor is None:
            raise InputError("a replay takes no changes")
        return view.world.monitor

    def reading_for(self, view: View, id: int, name: str) -> list[m.Message]:
        target, reply = view.world.control.ramp_target(name), Reply(id, reading=view.world.reading(name, self.wall()))
        return [reply] if target is None else [m.Aim(id, target), reply]

    def publish(self, world: World) -> None:
        world.process_changes()
        changed, world.unpublished, news = world.unpublished, set(), world.take_news()
        motions, world.control.news, now, live = world.control.news, [], self.clock(), world is self.live
        extra_delay = DELAY_AT_MAX_SPEED if world.speed == math.inf and world.due(0) is not None else 0.0
        # A device's description of its parameters is sent first, since it gives the values their meaning.
        described, status_changed = (self.live.newly_described, self.live.status_changed) if live else ([], False)
        if live:
            self.live.newly_described, self.live.status_changed = [], False
            if self.stores.publisher:
                self.stores.publisher.offer(changed, now)
        has_news = bool(changed or news or motions or described or status_changed)
        for view in self.of(world):
            if not has_news and view.due > now:
                continue
            if has_news and isinstance(world, Replay):  # a replay's clock must not lag behind its values
                view.send(beat_of(world))
            congested = view.session.client.congested()
            for traits in described:
                view.send(traits)
            view.send(m.Data(view.subscriptions.collect(changed, -math.inf if congested else now, extra_delay)))
            view.due = max(view.subscriptions.next_due(), now + 0.05 if congested else -math.inf)
            for item in (*(news if view.wants_alarms else ()), *motions):
                view.send(item)
            if status_changed:
                self.send_link_statuses(view.session)

    def send_link_statuses(self, session: Session) -> None:
        for name, status in self.live.statuses.items():
            if session.links.get(name) != status:
                session.links[name] = status
                session.views[LIVE].send(status)
