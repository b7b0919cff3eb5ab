"""The console's mode, and the copies of the simulator that it and its runs use."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import count

from console.language.faults import InputError
from console.language.quantities import parse_number
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.scheduler import Job, ask_process
from console.modules.messages import Mode, Post, ProcessRequest, SwitchMode
from console.modules.window_messages import ClockSpeed
from console.protocol.messages import LIVE, Copy, Drop, Finding, Seek, Speed


def parse_speed(text: str) -> float:
    factor = math.inf if text.upper() == "MAX" else parse_number(text.lstrip("x×"))
    if not (0 <= factor <= 1000 or factor == math.inf):
        raise InputError("the speed is a factor from 0 to 1000, or MAX")
    return factor


class Modes:
    """Holds the mode, and counts the users of each copy. A copy is dropped when its last user releases it."""

    def __init__(self, post: Post, clock: Callable[[], float], first: Mode) -> None:
        self._post, self._clock = post, clock
        self.mode, self.switching = first, False
        self.pace = "MEDIUM"  # of the operator's ramps, as RATE sets it
        self.before_replay: int | None = None  # during a replay: the copy that the console came from
        self._numbers = count(first.copy + 1)
        self._users = Counter([first.copy])
        self.speeds: dict[int, float] = {} if first.speed is None else {first.copy: first.speed}

    @property
    def destination(self) -> Destination:
        return self.destination_of(self.mode.copy)

    def destination_of(self, copy: int) -> Destination:
        return Destination(copy, self._clock if copy == LIVE and LIVE not in self.speeds else None)

    def new_copy(self, source: int, *, still: bool = False) -> Job[int]:
        """Makes a copy. A `still` one runs at full speed while something waits on it, and otherwise stands still."""
        copy = next(self._numbers)
        result = yield from ask_process(copy, Copy(0, source, math.inf if still else 1.0))
        self._users[copy] = 1
        if guessed := [item.name for item in result.extras if isinstance(item, Finding)]:
            names = ", ".join(guessed[:5]) + (f" and {len(guessed) - 5} more" if guessed[5:] else "")
            self._post.notify(
                f"The simulator has no current value for {names}, so it starts from the last known or initial one"
            )
        return copy

    def reserve_copy(self) -> int:
        """Returns the number for a copy that the caller will make, and must release."""
        return self.share(next(self._numbers))

    def share(self, copy: int) -> int:
        self._users[copy] += 1
        return copy

    def release(self, copy: int) -> None:
        self._users[copy] -= 1
        if copy != LIVE and not self._users[copy]:
            del self._users[copy]
            self.speeds.pop(copy, None)
            self._post.process(ProcessRequest(0, copy, Drop(0)))

    def set_speed(self, copy: int, factor: float) -> Job[None]:
        yield from ask_process(copy, Speed(0, factor))
        self.speeds[copy] = factor
        if copy == self.mode.copy:
            self._post.window(ClockSpeed(factor))

    def switch(self, copy: int | None, learning: str = "", moment: float | None = None) -> Job[None]:
        """Moves the console to that copy, or with None to a new one. Changes are refused until it is shown."""
        if self.switching:
            raise InputError("the mode is already changing")
        before, self.switching = self.mode, True
        try:
            copy = (yield from self.new_copy(before.copy)) if copy is None else self.share(copy)
            self.mode = Mode(before.serial + 1, copy, learning, moment=moment)
            self._post.window(ClockSpeed(self.speeds.get(copy, 1.0)))
            yield SwitchMode(0, self.mode)
            self.release(before.copy)
            if before.copy != copy and before.moment is None and self.speeds.get(before.copy) == 0:
                yield from self.set_speed(before.copy, 1.0)  # a run left there must not stay paused
        finally:
            self.switching = False

    def begin_replay(self, moment: float) -> Job[None]:
        copy, here = self.reserve_copy(), self.mode.copy
        try:
            yield from ask_process(copy, Seek(0, moment))
            self.speeds[copy] = 0.0
            self.share(here)
            yield from self.switch(copy, moment=moment)
            self.before_replay = here
        finally:
            self.release(copy)

    def leave_replay_for(self, copy: int | None) -> Job[None]:
        """Switches as `switch` does, and ends a replay if there is one. A new copy starts from the moment replayed."""
        yield from self.switch(copy)
        if self.before_replay is not None:
            self.release(self.before_replay)
        self.before_replay = None
