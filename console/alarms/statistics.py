"""How well a plant's alarms serve its operators: their rate, floods, the most frequent, chattering and stale ones."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from console.alarms.life_cycle import STANDING
from console.language.quantities import format_span
from console.language.times import stamp
from console.protocol.messages import Alarm, Event

PERIOD = 600.0
SPAN = 86400.0
FLOOD_BEGINS, FLOOD_ENDS = 10, 5  # a flood begins above 10 alarms in a period, and ends below 5
CHATTER, CHATTER_WITHIN = 3, 60.0  # an alarm chatters if it is raised 3 times within 60 seconds
MOST_CHATTERING = 1000
STALE_AFTER = 86400.0


@dataclass(frozen=True)
class Statistics:
    end: float
    counts: tuple[int, ...]  # for each ten minutes, oldest first
    floods: tuple[tuple[float, float, int], ...]  # from, to, and how many alarms
    top: tuple[tuple[str, int], ...]
    chattering: tuple[tuple[str, int], ...]  # each with its highest count within a minute
    stale: tuple[tuple[str, float], ...]  # each with the seconds for which it has been raised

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


def tally(raised: Iterable[tuple[float, str]], now: float) -> list[Event]:
    """Counts the raised alarms, which come in time order. Each count is returned as the text of an Event."""
    counts, totals, bursts = [0] * round(SPAN / PERIOD), Counter[str](), Counter[str]()
    latest: dict[str, list[float]] = {}
    for time, name in raised:
        if now - SPAN < time <= now + 1:
            counts[-1 - max(int((now - time) // PERIOD), 0)] += 1
            totals[name] += 1
            latest[name] = [*(earlier for earlier in latest.get(name, ()) if time - earlier <= CHATTER_WITHIN), time]
            bursts[name] = max(bursts[name], len(latest[name]))
    rows = {
        "COUNT": [("ALL", count) for count in counts],
        "TOP": totals.most_common(10),
        "BURST": [(name, count) for name, count in bursts.most_common(MOST_CHATTERING) if count >= CHATTER],
    }
    return [Event(now, kind, 0, name, str(count)) for kind in rows for name, count in rows[kind]]


def measure(tallied: Sequence[Event], alarms: Iterable[Alarm], now: float) -> Statistics:
    periods, top, chattering = (
        tuple((event.name, int(event.text)) for event in tallied if event.kind == kind and event.text.isdecimal())
        for kind in ("COUNT", "TOP", "BURST")
    )
    counts = tuple(count for _, count in periods) or (0,)
    floods: list[tuple[float, float, int]] = []
    flooding = False
    for index, count in enumerate(counts):
        start = now - SPAN + index * PERIOD
        if flooding and count >= FLOOD_ENDS:
            floods[-1] = (floods[-1][0], start + PERIOD, floods[-1][2] + count)
        elif flooding := count > FLOOD_BEGINS:
            floods.append((start, start + PERIOD, count))
    old = sorted((a.time, a.name) for a in alarms if a.state in STANDING and now - a.time > STALE_AFTER)
    return Statistics(now, counts, tuple(floods), top, chattering, tuple((name, now - time) for time, name in old))
