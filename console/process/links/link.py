"""What a link to equipment must provide, and what it is given."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from console.language.parameters import Parameter, Type
from console.language.quantities import spell_number
from console.language.whole_numbers import exact
from console.plant.settings import LinkSettings
from console.process.refused import Refused

Raw = Any  # what a device gives: a float, an int of any size, a string, or a list or numpy array of numbers


class Doubtful(Exception):
    """A write was sent, and it is not known whether it changed anything. The link stays up."""


class Unreachable(Refused):
    """The write was not sent, since its device is not there. The link stays up."""


class Sample(NamedTuple):
    """A raw value with its time and quality. None is a bad value; with `stale`, None keeps the last value."""

    value: Raw | None
    time: float | None = None  # the device's own stamp, in seconds since 1970
    stale: bool = False
    cause: str = ""  # why it is not good
    slack: float = 0.0  # how far the device may have rounded it
    alarm: tuple[int, str] | None = None  # the device's own alarm: its priority and its name


Samples = Mapping[str, Raw | Sample | None]


@dataclass(frozen=True)
class Offer:
    """One thing that browsing found. `columns` are cells of the parameter list, or None if it fits no parameter."""

    address: str
    shown: Mapping[str, str]  # by heading; `note` says what its row or the link may need
    name: str = ""
    columns: Mapping[str, str] | None = field(default_factory=dict)


class Host:
    """The calls that a link can make to the process, from any thread."""

    def wake(self) -> None:
        """Asks for `poll` to be called now, because new data has arrived."""

    def alive(self) -> None:
        """Reports that a call which takes longer than the time-out is still working."""

    def describe(self, parameter: Parameter, **traits: Any) -> None:
        """Reports the device's units, decimals, states and limits. They fill the list's empty cells."""

    def trouble(self, part: str, text: str) -> None:
        """Raises an alarm for a part of the link, such as one unit; with no text, clears it."""

    def latency(self, seconds: float) -> None:
        """Reports how long one exchange with the device took."""


class Link(ABC):
    """One connection, used from one thread. Its calls may block for up to `settings.timeout`.

    Values here are raw: the process applies scale, offset, limits and access. It also reconnects, marks values
    stale and reads every write back. Any exception but Refused and Doubtful means that the link is down.
    """

    host = Host()
    acknowledges = True  # when `write` returns, the device has said that it took the value

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        self.settings, self.parameters = settings, parameters

    @cached_property
    def readable(self) -> list[Parameter]:
        """The parameters that are not write-only."""
        return [parameter for parameter in self.parameters if parameter.readable]

    @abstractmethod
    def connect(self) -> None: ...

    @abstractmethod
    def read(self, parameters: Sequence[Parameter]) -> Iterable[Samples]:
        """Yields fresh values by name, one mapping for each exchange with the device. None is a bad value."""

    def poll(self) -> Iterable[Samples]:
        """Called once a period. A link whose device reports changes yields only those changes."""
        return self.read(self.readable)

    @abstractmethod
    def write(self, parameter: Parameter, raw: float | str) -> None:
        """Sends the value once, never twice. Raises Refused if it is certain that nothing changed."""

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        """The value that the device can hold for `raw`, such as a rounded one. Raises Refused if there is none."""
        return raw

    def raw_type(self, parameter: Parameter) -> str:
        """How the device holds the value, such as bit, int16, uint64 or float32, if that is known.

        It says which number a bit pattern in the `invalid` or `states` column stands for.
        """
        return ""

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterable[Offer]:
        """Lists what the device offers. It is called after `connect`, and never writes."""
        raise Refused(f"a {self.settings.scheme}:// link cannot be browsed")

    @abstractmethod
    def close(self) -> None: ...


def as_float32(number: float) -> float:
    """The shortest number that is the same 32-bit float: 0.1, not 0.10000000149. Raises Refused if it is too large."""
    try:
        packed, short = struct.pack("f", number), float(f"{number:.7g}")
        return short if abs(short) < 3.4e38 and struct.pack("f", short) == packed else struct.unpack("f", packed)[0]
    except OverflowError:
        raise Refused(f"{number:g} does not fit in a 32-bit float") from None


def as_float64(number: float, parameter: Parameter) -> float:
    """Raises Refused if a 64-bit float would round a whole number of which every digit matters."""
    if parameter.type is not Type.REAL and float(number) != number:
        raise Refused(f"the device takes a 64-bit float, which would round {spell_number(number)}")
    return float(number)


def as_integer(number: float, bits: int, *, signed: bool) -> float:
    low = -(1 << bits - 1) * signed
    if not low <= round(number) < low + (1 << bits):
        raise Refused(f"the raw value {spell_number(number)} does not fit in {'' if signed else 'u'}int{bits}")
    return exact(round(number))
