"""The unit itself: its sixteen commands, its limit checks, its totals and its log."""

import re
from collections.abc import Callable, Iterable
from typing import Protocol

from console.tcu.addresses import CARDS, CHANNELS, SET_POINTS, SPAN
from console.tcu.memory import MOST_TOTAL, Memory

MOST_TYPED, MOST_DATA = 22, 6
SUPPLY, RETURN, CHILLED_FLOW, CONDENSATE_FLOW = 1, 2, 3, 4  # the channels that the totals come from
GALLON_DEGREES_PER_TON = 24  # gallons a minute times °F, for one ton of cooling
POUNDS_PER_GALLON = 8.34
DAY = 86400
_NUMBER = re.compile(r"[+-]?[0-9]{1,8}(\.[0-9]{1,2})?")


class Field(Protocol):
    """The building that the unit is wired to."""

    def measure(self, channel: int) -> float | None: ...

    def drive(self, set_point: int, value: int) -> bool:
        """Sends a set point to the building, and returns whether it was accepted."""


class WrongCommand(Exception):
    """The command is wrong, and nothing was done. The unit answers WHAT?"""


def _whole(word: str, low: int, high: int) -> int:
    if not _NUMBER.fullmatch(word) or "." in word or not low <= int(word) <= high:
        raise WrongCommand
    return int(word)


def _chosen(data: list[str], count: int) -> list[int]:
    if not data:
        raise WrongCommand
    return list(range(1, count + 1)) if data == ["A"] else [_whole(word, 1, count) for word in data]


class Unit:
    """`wall` gives the system's time, in place of a battery-backed clock. Lines for the printer collect in `paper`."""

    def __init__(self, field: Field, memory: Memory, wall: Callable[[], float]) -> None:
        self._field, self.memory, self._wall = field, memory, wall
        self.set_points: dict[int, int] = {}  # those that are not in manual
        self.open_loops: set[int] = set()
        self.dead_cards: set[int] = set()
        self.paper: list[str] = []
        self._powered_up = True
        self._announced: list[str] = []
        self._since_log = 0.0

    def command(self, line: str) -> list[str]:
        """Carries out a command, and returns the lines of the answer. Raises WrongCommand."""
        verb, *data = line.upper().split() or [""]
        memory = self.memory
        if len(data) > MOST_DATA or not line.isascii() or not line.isprintable():
            raise WrongCommand
        match verb, data:
            case "CR", []:
                return [f"COOLING {int(memory.cooling):08d} TON-HOURS"]
            case "HR", []:
                return [f"HEATING {int(memory.heating):08d} POUNDS"]
            case "CS", [total]:
                memory.cooling = _whole(total, 0, MOST_TOTAL - 1)
            case "HS", [total]:
                memory.heating = _whole(total, 0, MOST_TOTAL - 1)
            case "VR", _:
                return list(map(self._channel_line, _chosen(data, CHANNELS)))
            case "LL" | "LE", [channel, low, high]:
                self._set_limits(_whole(channel, 1, CHANNELS), low, high, check=verb == "LL")
            case "LL", [_]:
                if not (loaded := memory.limits.keys() & _chosen(data, CHANNELS)):
                    raise WrongCommand
                memory.checked |= loaded
            case "LE", [_]:
                return [self._limits_line(n) for n in _chosen(data, CHANNELS) if n in memory.limits or data != ["A"]]
            case "LC", _:
                memory.checked -= set(_chosen(data, CHANNELS))
            case "SA", [number, value]:
                self._adjust(_whole(number, 1, SET_POINTS), _whole(value, -SPAN, SPAN))
            case "SM", _:
                self._to_manual(_chosen(data, SET_POINTS))
            case "SR", _:
                return list(map(self._set_point_line, _chosen(data or ["A"], SET_POINTS)))
            case "TS", [hours, minutes, seconds, *day] if len(day) < 2:
                into = _whole(hours, 0, 23) * 3600 + _whole(minutes, 0, 59) * 60 + _whole(seconds, 0, 59)
                days = _whole(day[0], 1, 366) - 1 if day else self._seconds // DAY
                memory.epoch, self._powered_up = self._wall() - into - days * DAY, False
            case "TM", []:
                return [f"TIME {self._time} DAY {self._seconds // DAY + 1:03d}"]
            case "PB", ["A", minutes]:
                memory.log_minutes = _whole(minutes, 1, 127)
                self._begin_log([])
            case "PB", _:
                self._begin_log([] if data in ([], ["A"]) else _chosen(data, CHANNELS))
            case "PN", []:
                memory.log = None
            case "AR", []:
                return self.alarms or ["NO ALARMS"]
            case _:
                raise WrongCommand
        return []

    @property
    def _seconds(self) -> int:
        return int(self._wall() - self.memory.epoch + 1e-6) % (366 * DAY)

    @property
    def _time(self) -> str:
        return f"{self._seconds // 3600 % 24:02d}:{self._seconds // 60 % 60:02d}:{self._seconds % 60:02d}"

    def _value(self, channel: int) -> str:
        value = self._field.measure(channel)
        return "----" if value is None or abs(value) >= 9999.5 else f"{value:z.{int(abs(value) < 999.95)}f}"

    def _limit_crossed(self, channel: int) -> str:
        if channel not in self.memory.checked or (value := self._field.measure(channel)) is None:
            return ""
        low, high = self.memory.limits.get(channel, (value, value))
        return "HIGH" if value > high else "LOW" if value < low else ""

    def _channel_line(self, channel: int) -> str:
        return f"CH {channel:02d} {self._value(channel)} {self._limit_crossed(channel)}".rstrip()

    def _set_limits(self, channel: int, low: str, high: str, *, check: bool) -> None:
        if not (_NUMBER.fullmatch(low) and _NUMBER.fullmatch(high) and -9999 <= float(low) <= float(high) <= 9999):
            raise WrongCommand
        self.memory.limits[channel] = float(low), float(high)
        self.memory.checked |= {channel} if check else set()

    def _limits_line(self, channel: int) -> str:
        if channel not in self.memory.limits:
            return f"CH {channel:02d} NO LIMITS"
        low, high = self.memory.limits[channel]
        return f"CH {channel:02d} LOW {low:g} HIGH {high:g} CHECK {'ON' if channel in self.memory.checked else 'OFF'}"

    def _is_cut(self, number: int) -> bool:
        return number in self.open_loops or self._card_of(number) in self.dead_cards

    def _card_of(self, number: int) -> int:
        return (number - 1) // (SET_POINTS // CARDS) + 1

    def _adjust(self, number: int, value: int) -> None:
        if self._card_of(number) in self.dead_cards or not (self._is_cut(number) or self._field.drive(number, value)):
            raise WrongCommand
        self.set_points[number] = value

    def _to_manual(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            if self.set_points.pop(number, None):
                self._field.drive(number, 0)

    def rewire(self) -> None:
        """Drives the set points again after a loop or a card has failed or come back. A cut loop carries 0."""
        for number, value in self.set_points.items():
            self._field.drive(number, 0 if self._is_cut(number) else value)

    def _set_point_line(self, number: int) -> str:
        mode = "AUTO" if number in self.set_points else "MANUAL"
        return f"SP {number:02d} {self.set_points.get(number, 0)} {mode}" + " OPEN" * self._is_cut(number)

    @property
    def alarms(self) -> list[str]:
        per_card = SET_POINTS // CARDS
        return [
            *["ALARM 1 POWER UP"] * self._powered_up,
            *(f"ALARM 2 POWER FAILURE SP {n * per_card - 7:02d}-{n * per_card:02d}" for n in sorted(self.dead_cards)),
            *(f"ALARM 3 LOOP OPEN SP {number:02d}" for number in sorted(self.open_loops)),
            *(f"ALARM 4 CH {n:02d} {side}" for n in sorted(self.memory.checked) if (side := self._limit_crossed(n))),
        ]

    def take_new_alarms(self) -> list[str]:
        before, self._announced = self._announced, self.alarms
        return [f"{alarm} {self._time}" for alarm in self._announced if alarm not in before]

    def advance(self, seconds: float) -> None:
        memory = self.memory
        supply, back, chilled, condensate = map(self._field.measure, (SUPPLY, RETURN, CHILLED_FLOW, CONDENSATE_FLOW))
        if supply is not None and back is not None and chilled:
            tons = max(chilled * (back - supply) / GALLON_DEGREES_PER_TON, 0)
            memory.cooling = (memory.cooling + tons * seconds / 3600) % MOST_TOTAL
        memory.heating = (memory.heating + max(condensate or 0, 0) * POUNDS_PER_GALLON * seconds / 60) % MOST_TOTAL
        self._since_log += seconds
        if memory.log is not None and self._since_log >= 60 * memory.log_minutes - 1e-6:
            self._since_log = max(self._since_log - 60 * memory.log_minutes, 0) % (60 * memory.log_minutes)
            self.print_log()

    def _begin_log(self, channels: list[int]) -> None:
        self.memory.log, self._since_log = channels, 0.0
        self.print_log()

    def print_log(self) -> None:
        memory = self.memory
        cells = [f"{n:02d}={self._value(n):>6}" for n in memory.log or range(1, CHANNELS + 1)]
        self.paper.append(f"LOG {self._time} {int(memory.cooling):08d} TON-HOURS {int(memory.heating):08d} POUNDS")
        self.paper += ["  ".join(cells[first : first + 6]) for first in range(0, len(cells), 6)]
