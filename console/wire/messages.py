"""The messages of the protocol. docs/protocol.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from console.language.parameters import Reading, Test, Value

VERSION = 1


@dataclass(frozen=True)
class Hello:
    version: int = VERSION
    capabilities: tuple[str, ...] = ()


@dataclass(frozen=True)
class Set:
    id: int
    name: str
    value: Value


@dataclass(frozen=True)
class Adjust:
    id: int
    name: str
    delta: float
    bounded: bool = False


@dataclass(frozen=True)
class Get:
    id: int
    name: str


@dataclass(frozen=True)
class Subscribe:
    id: int
    period: float
    names: tuple[str, ...]


@dataclass(frozen=True)
class Unsubscribe:
    id: int
    names: tuple[str, ...]


class Outcome(Enum):
    OK = "OK"
    ERROR = "ERROR"
    UNKNOWN = "UNKNOWN"  # a write left, and no answer came


@dataclass(frozen=True)
class Reply:
    id: int
    outcome: Outcome = Outcome.OK
    reason: str = ""
    reading: Reading | None = None


@dataclass(frozen=True)
class Data:
    readings: Mapping[str, Reading]


class LinkState(Enum):
    STARTING = "STARTING"
    UP = "UP"
    DOWN = "DOWN"


@dataclass(frozen=True)
class LinkStatus:
    name: str
    state: LinkState
    reason: str = ""


@dataclass(frozen=True)
class Beat:
    """The process is alive. `elapsed` is its own running time in seconds."""

    elapsed: float = 0.0


@dataclass(frozen=True)
class Copy:
    """Makes the flagged copy of the simulator, from the live plant (0) or from another copy."""

    id: int
    source: int = 0
    speed: float = 1.0


@dataclass(frozen=True)
class Drop:
    id: int


@dataclass(frozen=True)
class Speed:
    """0 pauses the simulator's clock. At infinity it runs flat out during an Await, and otherwise stands still."""

    id: int
    factor: float


@dataclass(frozen=True)
class Await:
    """Answered after `seconds` of the simulator's clock, or once the named value meets the test or is not good."""

    id: int
    seconds: float
    name: str = ""
    test: Test | None = None


@dataclass(frozen=True)
class Forget:
    """Has an Await answered now."""

    id: int
    awaited: int


@dataclass(frozen=True)
class Track:
    id: int
    names: tuple[str, ...]


@dataclass(frozen=True)
class Recall:
    """Asks for the Series and Findings since Track."""

    id: int


@dataclass(frozen=True)
class Series:
    id: int
    name: str
    points: tuple[tuple[float, float], ...]  # seconds and value


@dataclass(frozen=True)
class Finding:
    """A limit that was crossed, or a parameter that is UNMODELLED or started from INITIAL."""

    id: int
    name: str
    kind: str
    seconds: float = 0.0


Request = Set | Adjust | Get | Subscribe | Unsubscribe | Copy | Drop | Speed | Await | Forget | Track | Recall
Message = Hello | Request | Reply | Data | LinkStatus | Beat | Series | Finding
LIVE = 0  # in place of a copy's number
