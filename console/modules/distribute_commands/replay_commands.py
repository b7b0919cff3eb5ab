"""Takes the console into a past moment, about in it, and back."""

import time

from console.language.command_library import Command
from console.language.faults import InputError
from console.modules.distribute_commands.modes import Modes
from console.modules.distribute_commands.scheduler import Job, checked
from console.modules.messages import Post, ProcessRequest
from console.modules.window_messages import Scrub
from console.protocol.messages import Seek

WINDOW = 3600.0
MOST_MARKS = 300


class ReplayCommands:
    def __init__(self, post: Post, modes: Modes) -> None:
        self._post, self._modes = post, modes
        self._returns_to: int | None = None
        self._start = 0.0  # of the scrubber

    def carry_out(self, command: Command) -> Job[str]:
        modes = self._modes
        if command.name == "replay_off":
            if self._returns_to is not None:
                yield from self.leave(self._returns_to)
            return ""
        moment = command.get("time") or (yield from self._neighbour(command["way"]))
        if self._returns_to is None:
            copy, here = modes.claim(), modes.mode.copy
            try:
                checked((yield ProcessRequest(0, copy, Seek(0, moment))))
                modes.speeds[copy] = 0.0
                modes.share(here)
                yield from modes.switch(copy, moment=moment)
                self._returns_to = here
            finally:
                modes.release(copy)
        else:
            checked((yield ProcessRequest(0, modes.mode.copy, Seek(0, moment))))
        if not self._start <= moment <= self._start + WINDOW:
            self._start = min(moment + WINDOW / 2, max(time.time(), moment)) - WINDOW
        marks, _ = yield from modes.world.events(self._start, self._start + WINDOW, MOST_MARKS, "RAISED")
        yield from modes.redraw()
        self._post.window(Scrub(moment, self._start, self._start + WINDOW, tuple(marks)))
        return ""

    def _neighbour(self, way: str) -> Job[float]:
        if self._returns_to is None and way == "NEXT":
            raise InputError("nothing is being replayed")
        world = self._modes.world if self._returns_to is not None else self._modes.world_of(0)
        events, _ = yield from (
            world.events(0, 0, 1, "NEXT") if way == "NEXT" else world.events(1, -0.002, 1, "RAISED")
        )
        if not events:
            raise InputError(f"no alarm was raised {'after' if way == 'NEXT' else 'before'} this moment")
        return events[0].time + 0.001

    def leave(self, copy: int | None) -> Job[None]:
        """To that copy, or with None to a simulator that starts from the moment replayed."""
        yield from self._modes.switch(copy)
        if self._returns_to is not None:
            self._modes.release(self._returns_to)
        self._returns_to = None
