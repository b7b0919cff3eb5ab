"""How well a plant's alarms serve its operators: their rate, floods, the most frequent, chattering and stale ones."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from console.alarms.life_cycle import STANDING
from console.language.quantities import format_span
from console.language.times import stamp
from console.wire.messages import Alarm, Event

PERIOD = 600.0
SPAN = 86400.0
FLOOD_BEGINS, FLOOD_ENDS = 10, 5  # more than the first in a period, until fewer than the second
CHATTER, CHATTER_WITHIN = 3, 60.0
STALE_AFTER = 86400.0


@dataclass(frozen=True)
class Statistics:
    end: float
    counts: tuple[int, ...]  # for each ten minutes, oldest first
    floods: tuple[tuple[float, float, int], ...]  # from, to, and how many alarms
    top: tuple[tuple[str, int], ...]
    chattering: tuple[tuple[str, int], ...]  # with the most raised within a minute
    stale: tuple[tuple[str, float], ...]  # with how long it has stood

    @property
    def lines(self) -> list[str]:
        mean = sum(self.counts) / len(self.counts)
        return [
            f"Rate: {self.counts[-1]} in the last ten minutes; mean {mean:.1f} and peak {max(self.counts)} over a day",
            *(f"Flood: {count} from {stamp(start)} to {stamp(end)}" for start, end, count in self.floods),
            *(f"Top: {name} {count}" for name, count in self.top),
            *(f"Chattering: {name} {count} in a minute" for name, count in self.chattering),
            *(f"Stale: {name} for {format_span(seconds)}" for name, seconds in self.stale),
        ]


def measure(events: Iterable[Event], alarms: Iterable[Alarm], now: float) -> Statistics:
    counts = [0] * round(SPAN / PERIOD)
    times: dict[str, list[float]] = {}
    for event in events:
        if event.kind == "RAISED" and now - SPAN < event.time <= now + 1:
            counts[-1 - max(int((now - event.time) // PERIOD), 0)] += 1
            times.setdefault(event.name, []).append(event.time)
    floods: list[tuple[float, float, int]] = []
    flooding = False
    for index, count in enumerate(counts):
        start = now - SPAN + index * PERIOD
        if flooding and count >= FLOOD_ENDS:
            floods[-1] = (floods[-1][0], start + PERIOD, floods[-1][2] + count)
        elif flooding := count > FLOOD_BEGINS:
            floods.append((start, start + PERIOD, count))
    bursts = Counter({name: _most_within(sorted(raised), CHATTER_WITHIN) for name, raised in times.items()})
    old = sorted((a.time, a.name) for a in alarms if a.state in STANDING and now - a.time > STALE_AFTER)
    return Statistics(
        now,
        tuple(counts),
        tuple(floods),
        tuple(Counter({name: len(raised) for name, raised in times.items()}).most_common(10)),
        tuple((name, count) for name, count in bursts.most_common() if count >= CHATTER),
        tuple((name, now - time) for time, name in old),
    )


def _most_within(times: Sequence[float], seconds: float) -> int:
    most = first = 0
    for last, time in enumerate(times):
        while time - times[first] > seconds:
            first += 1
        most = max(most, last - first + 1)
    return most
