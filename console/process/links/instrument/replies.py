"""Tells the reply to a query from an echo, or from a line that the instrument sent by itself.

Such a line is followed by the true reply. So a reply that is unlike the last ones counts only if the line then stays
quiet, and otherwise the query is asked again.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from console.plant.links.device_numbers import NUMBER
from console.process.links.instrument.line import InstrumentLine

AMBIGUOUS = "(one of several lines)"  # known by its identity
TRIES = 3
QUIET = 0.06  # seconds, besides the time that this query usually takes
WARY = 10  # time-outs after a disturbance, in which every change is doubted
REMEMBERED = 8  # replies
MOST_LINES = 50  # after one query
MOST_COMPARED = 16  # numbers of a reply


@dataclass
class _Habit:
    """How the instrument has answered one query."""

    replies: deque[tuple[list[str], list[float]]] = field(default_factory=lambda: deque(maxlen=REMEMBERED))
    delays: deque[float] = field(default_factory=lambda: deque(maxlen=REMEMBERED))
    lines: int = 1
    place: int = 0  # of the line that holds the value

    def expects(self, reply: str, *, exactly: bool) -> bool:
        """It has the same words, and each number is near the range of the last ones."""
        words, numbers = parts = _parts(reply)
        if exactly or not self.replies:
            return bool(self.replies) and self.replies[-1] == parts
        earlier = [each for same, each in self.replies if same == words]
        ranges = [(min(column), max(column)) for column in zip(*earlier, strict=True)]
        margins = [(high - low) / 2 + max(abs(low), abs(high)) / 20 for low, high in ranges]
        return bool(earlier) and all(
            low - margin <= number <= high + margin
            for number, (low, high), margin in zip(numbers, ranges, margins, strict=True)
        )


def _parts(reply: str) -> tuple[list[str], list[float]]:
    start = reply[: 25 * MOST_COMPARED]
    return NUMBER.split(start)[: MOST_COMPARED + 1], [float(text) for text in NUMBER.findall(start)[:MOST_COMPARED]]


class Replies:
    def __init__(self, line: InstrumentLine, timeout: float, fits: Callable[[str, str], bool]) -> None:
        """`fits` says whether a line holds a value for a query."""
        self._line, self._timeout, self._fits = line, timeout, fits
        self._habits: dict[str, _Habit] = {}

    def to(self, query: str) -> str | None:
        """The reply, AMBIGUOUS, or nothing if none came."""
        habit, tries = self._habits.setdefault(query, _Habit()), list[list[str]]()
        for _ in range(TRIES):
            if not (lines := self._exchange(query, habit, tries[-1] if tries else [])):
                return None
            tries.append(lines)
            echoes = [line for line in lines if self._line.claim_echo(line)]
            fitting = [line for line in lines if self._fits(query, line)]
            if len(lines) != habit.lines:
                self._line.disturbed_at = time.monotonic()
            if echoes:  # a true reply can look like one, and will come again
                continue
            if len(lines) == habit.lines and (lines[habit.place] in fitting or not fitting):
                return self._accept(habit, lines[habit.place])
            if len(lines) == 1:
                habit.lines, habit.place = 1, 0
                return self._accept(habit, lines[0])
            if len(tries) > 1 and len(tries[-2]) > 1 and len(set(fitting)) == 1:
                self._learn(habit, tries[-2:], lines.index(fitting[0]))
                return self._accept(habit, fitting[0])
        if len(lines) == 1 and tries[-2] == lines:  # as after many writes of one value
            return self._accept(habit, lines[0])
        return self._accept(habit, lines[0]) if len(lines) > 1 and self._learn(habit, tries, 0) else AMBIGUOUS

    def _exchange(self, query: str, habit: _Habit, before: list[str]) -> list[str]:
        if (first := self._line.ask(query)) is None:
            return []
        lines, on_wire = [first], (len(query) + len(first)) * self._line.character_time
        habit.delays.append(max(self._line.latency - on_wire, 0.0))
        quiet = min(QUIET + 1.5 * max(habit.delays), self._timeout)
        wary = time.monotonic() - self._line.disturbed_at < WARY * self._timeout
        end = time.monotonic() + 2 * quiet  # an instrument that never falls silent must not hold the writes up
        while len(lines) < MOST_LINES and (len(lines) <= habit.lines or time.monotonic() < end):
            whole = len(lines) == habit.lines
            sure = whole and (lines == before or habit.expects(lines[habit.place], exactly=wary or bool(before)))
            if (line := self._line.next_line(0 if sure else quiet)) is None:
                break
            lines.append(line)
            end += 2 * len(line) * self._line.character_time
        return lines

    def _accept(self, habit: _Habit, reply: str) -> str:
        habit.replies.append(_parts(reply))
        return reply

    def _learn(self, habit: _Habit, tries: list[list[str]], place: int) -> bool:
        """Several lines are its way to answer, if it always gives that many, and is silent until it is asked."""
        count = len(tries[0])
        if count == MOST_LINES or any(len(lines) != count for lines in tries):
            return False
        if self._line.next_line(min(4 * (QUIET + max(habit.delays)), self._timeout)) is not None:
            return False
        habit.lines, habit.place = count, place
        return True
