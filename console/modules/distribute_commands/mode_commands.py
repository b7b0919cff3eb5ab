"""The commands that move the console between the live plant, test mode and a replay, and that set a clock's speed."""

import time

from console.handlers import handles
from console.language.faults import InputError
from console.modules.distribute_commands.modes import parse_speed
from console.modules.distribute_commands.routing import Call, Context
from console.modules.distribute_commands.runs import RunManager
from console.modules.distribute_commands.scheduler import Job, ask_process
from console.modules.messages import SwitchMode
from console.modules.window_messages import ReplayPosition
from console.protocol.messages import LIVE, Seek

SCRUBBER_SPAN = 3600.0
MOST_MARKS = 300


class ModeCommands:
    def __init__(self, context: Context, runs: RunManager) -> None:
        self._context, self._modes, self._runs = context, context.modes, runs
        self._scrubber_start = 0.0

    @handles("mode")
    def mode(self, call: Call) -> Job[None]:
        self._context.refuse_while_learning()
        mode, to_test = self._modes.mode, call.command["mode"] == "TEST"
        if mode.moment or to_test != (mode.copy != LIVE):
            yield from self._modes.leave_replay_for(None if to_test else LIVE)
            self._runs.offer_interrupted()

    @handles("speed")
    def speed(self, call: Call) -> Job[None]:
        """Sets the clock's speed. On the live plant, it applies to the test runs under way, if there are any."""
        here = self._modes.mode.copy
        tests = [run.destination.copy for run in self._runs.active.values() if run.destination.copy != LIVE]
        for copy in [here] if here != LIVE else tests or [LIVE]:
            if copy == LIVE and not self._context.catalog.plant.simulated:
                raise InputError("real equipment keeps its own time; a speed needs test mode")
            yield from self._modes.set_speed(copy, parse_speed(call.command["factor"]))

    @handles("replay_off")
    def replay_off(self, call: Call) -> Job[None]:
        self._context.refuse_while_learning()
        if self._modes.before_replay is not None:
            yield from self._modes.leave_replay_for(self._modes.before_replay)

    @handles("replay", "replay_jump")
    def replay(self, call: Call) -> Job[None]:
        self._context.refuse_while_learning()
        modes = self._modes
        moment = call.command.get("time") or (yield from self._time_of_alarm(call.command["way"]))
        if modes.before_replay is None:
            yield from modes.begin_replay(moment)
        else:
            yield from ask_process(modes.mode.copy, Seek(0, moment))
        if not self._scrubber_start <= moment <= self._scrubber_start + SCRUBBER_SPAN:
            self._scrubber_start = min(moment + SCRUBBER_SPAN / 2, max(time.time(), moment)) - SCRUBBER_SPAN
        start, end = self._scrubber_start, self._scrubber_start + SCRUBBER_SPAN
        marks, _ = yield from modes.destination.events(start, end, MOST_MARKS, "RAISED")
        yield SwitchMode(0, modes.mode)  # waits until the display shows the values of that moment
        self._context.post.window(ReplayPosition(moment, start, end, tuple(marks)))

    def _time_of_alarm(self, way: str) -> Job[float]:
        """Returns the moment just after the next alarm, or the one before."""
        replaying = self._modes.before_replay is not None
        if way == "NEXT" and not replaying:
            raise InputError("nothing is being replayed")
        source = self._modes.destination if replaying else self._modes.destination_of(LIVE)
        query = source.events(0, 0, 1, "NEXT") if way == "NEXT" else source.events(1, -0.002, 1, "RAISED")
        events, _ = yield from query
        if not events:
            raise InputError(f"no alarm was raised {'after' if way == 'NEXT' else 'before'} this moment")
        return events[0].time + 0.001
