"""Tells the reply to a query apart from an echo, and from a line that the instrument sent by itself.

The true reply follows such a line. So a reply that is unlike the last ones is accepted only if nothing follows it.
Otherwise the query is sent again.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from console.plant.links.device_numbers import NUMBER
from console.process.links.instrument.line import InstrumentLine

AMBIGUOUS = "(one of several lines)"  # a marker, which is compared with `is`
TRIES = 3
QUIET = 0.06  # seconds, besides the time that this query usually takes
CAUTIOUS_TIMEOUTS = 10  # for this many time-outs after a disturbance, every changed reply is checked
REMEMBERED = 8  # how many replies to each query are kept
MOST_LINES = 50  # after one query
MOST_COMPARED = 16  # numbers of a reply


@dataclass
class _ReplyShape:
    """How the instrument has answered one query."""

    replies: deque[tuple[list[str], list[float]]] = field(default_factory=lambda: deque(maxlen=REMEMBERED))
    delays: deque[float] = field(default_factory=lambda: deque(maxlen=REMEMBERED))
    lines: int = 1
    place: int = 0  # of the line that holds the value

    def expects(self, reply: str, *, exactly: bool) -> bool:
        """Whether the reply has the words of an earlier one, and each number is near the range of the earlier ones."""
        words, numbers = parts = _parts(reply)
        if exactly or not self.replies:
            return bool(self.replies) and self.replies[-1] == parts
        earlier = [values for same, values in self.replies if same == words]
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
        self._shapes: dict[str, _ReplyShape] = {}

    def ask(self, query: str) -> str | None:
        """Returns the reply, or AMBIGUOUS, or None if nothing came."""
        shape, tries = self._shapes.setdefault(query, _ReplyShape()), list[list[str]]()
        for _ in range(TRIES):
            if not (lines := self._exchange(query, shape, tries[-1] if tries else [])):
                return None
            tries.append(lines)
            echoes = [line for line in lines if self._line.claim_echo(line)]
            fitting = [line for line in lines if self._fits(query, line)]
            if len(lines) != shape.lines:
                self._line.disturbed_at = time.monotonic()
            if echoes:  # ask again: a true reply can look like an echo, and will then come again
                continue
            if len(lines) == shape.lines and (lines[shape.place] in fitting or not fitting):
                return self._accept(shape, lines[shape.place])
            if len(lines) == 1:
                shape.lines, shape.place = 1, 0
                return self._accept(shape, lines[0])
            if len(tries) > 1 and len(tries[-2]) > 1 and len(set(fitting)) == 1:
                self._learn(shape, tries[-2:], lines.index(fitting[0]))
                return self._accept(shape, fitting[0])
        if len(lines) == 1 and tries[-2] == lines:  # as after many writes of one value
            return self._accept(shape, lines[0])
        return self._accept(shape, lines[0]) if len(lines) > 1 and self._learn(shape, tries, 0) else AMBIGUOUS

    def _exchange(self, query: str, shape: _ReplyShape, before: list[str]) -> list[str]:
        if (first := self._line.ask(query)) is None:
            return []
        lines, on_wire = [first], (len(query) + len(first)) * self._line.character_time
        shape.delays.append(max(self._line.latency - on_wire, 0.0))
        quiet = min(QUIET + 1.5 * max(shape.delays), self._timeout)
        cautious = time.monotonic() - self._line.disturbed_at < CAUTIOUS_TIMEOUTS * self._timeout
        end = time.monotonic() + 2 * quiet  # an instrument that never falls silent must not hold the writes up
        while len(lines) < MOST_LINES and (len(lines) <= shape.lines or time.monotonic() < end):
            whole = len(lines) == shape.lines
            sure = whole and (lines == before or shape.expects(lines[shape.place], exactly=cautious or bool(before)))
            if (line := self._line.next_line(0 if sure else quiet)) is None:
                break
            lines.append(line)
            end += 2 * len(line) * self._line.character_time
        return lines

    def _accept(self, shape: _ReplyShape, reply: str) -> str:
        shape.replies.append(_parts(reply))
        return reply

    def _learn(self, shape: _ReplyShape, tries: list[list[str]], place: int) -> bool:
        """Learns that the reply has several lines, if every try gave that many and the instrument is then silent."""
        count = len(tries[0])
        if count == MOST_LINES or any(len(lines) != count for lines in tries):
            return False
        if self._line.next_line(min(4 * (QUIET + max(shape.delays)), self._timeout)) is not None:
            return False
        shape.lines, shape.place = count, place
        return True
