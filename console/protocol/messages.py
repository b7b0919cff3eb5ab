"""The messages of the protocol. docs/reference/protocol.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from console.language.readings import Reading, Test, Value
from console.protocol import access, training

VERSION = 1


@dataclass(frozen=True)
class Hello:
    version: int = VERSION
    capabilities: tuple[str, ...] = ()


@dataclass(frozen=True)
class Accept:
    """The console understands these of the process's capabilities, and so they may change what it is sent."""

    id: int
    capabilities: tuple[str, ...]


@dataclass(frozen=True)
class Set:
    id: int
    name: str
    value: Value
    rate: float = 0.0  # units a second; at 0 the parameter's own slew holds


@dataclass(frozen=True)
class Adjust:
    id: int
    name: str
    delta: float
    bounded: bool = False
    rate: float = 0.0


@dataclass(frozen=True)
class Pulse:
    id: int
    name: str
    seconds: float
    value: float = 1.0


@dataclass(frozen=True)
class Stop:
    id: int
    name: str = ""  # none stops everything


Change = Set | Adjust | Pulse | Stop


@dataclass(frozen=True)
class Arm:
    """Something is about to be held. If the console dies or falls silent, the process sends the release itself."""

    id: int
    release: Change


@dataclass(frozen=True)
class Follow:
    """Answered when the parameter's ramp or pulse has ended."""

    id: int
    name: str


@dataclass(frozen=True)
class Aim:
    """Comes before a Reply about a parameter that is still moving."""

    id: int
    target: float


@dataclass(frozen=True)
class Motion:
    """A RAMP or a PULSE is under way, or NONE is. A reason says why one ended against everybody's will."""

    name: str
    kind: str
    target: float = 0.0
    rate: float = 0.0
    reason: str = ""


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
class Diagnose:
    """Asks for each link's health, and why those of the named values that are not good are not."""

    id: int
    names: tuple[str, ...]


@dataclass(frozen=True)
class LinkHealth:
    id: int
    name: str
    state: LinkState
    latency: float
    changes: int
    writes: int
    errors: int
    last_error: str


@dataclass(frozen=True)
class Cause:
    id: int
    name: str
    text: str


@dataclass(frozen=True)
class Traits:
    """What a device says of a parameter, by the columns of the parameter list."""

    name: str
    traits: Mapping[str, Value]


@dataclass(frozen=True)
class Beat:
    """The process is alive. `elapsed` is its own running time in seconds."""

    elapsed: float = 0.0
    now: float = 0.0  # the time of day on a copy's clock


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


class AlarmState(Enum):
    NORMAL = "NORMAL"
    UNACK = "UNACK"
    ACKED = "ACKED"
    RETURNED = "RETURNED"
    SHELVED = "SHELVED"
    SUPPRESSED = "SUPPRESSED"
    OUT_OF_SERVICE = "OUT_OF_SERVICE"


@dataclass(frozen=True)
class Alarm:
    """An alarm as it now stands. `time` is when it was raised, and each raising has a new `serial`."""

    time: float
    state: AlarmState
    priority: int
    name: str
    kind: str
    serial: int
    value: Value | None
    limit: Value | None
    until: float  # the end of its shelf
    text: str

    @property
    def key(self) -> str:
        """A parameter has one alarm for its limits, and one for leaving its set point."""
        return f"{self.name} DEV" if self.kind == "DEV" else self.name


@dataclass(frozen=True)
class Event:
    """`kind` is RAISED, an alarm's new state, CHANGED, an operator's ACTION, or a parameter's new STATE."""

    time: float
    kind: str
    priority: int
    name: str
    text: str


@dataclass(frozen=True)
class Limit:
    """A limit that LIMIT has changed; or with `default`, one that follows the parameter list again."""

    name: str
    kind: str
    value: float | None
    listed: str = ""  # what the list gave at the time, if that is known: a number, or OFF
    default: bool = False


Overrides = dict[tuple[str, str], Limit]  # by name and kind


@dataclass(frozen=True)
class Reset:
    """All alarms, events and changed limits are told afresh."""


@dataclass(frozen=True)
class Alarms:
    id: int


@dataclass(frozen=True)
class Acknowledge:
    id: int
    serials: tuple[int, ...]


@dataclass(frozen=True)
class Shelve:
    id: int
    name: str
    seconds: float  # 0 ends the shelf


@dataclass(frozen=True)
class Service:
    id: int
    name: str
    in_service: bool


@dataclass(frozen=True)
class SetLimit:
    id: int
    name: str
    kind: str
    value: float | None
    default: bool = False


@dataclass(frozen=True)
class History:
    """Every sample; or with `columns`, an outline that many pixels wide."""

    id: int
    name: str
    start: float
    end: float
    columns: int = 0


Sample = tuple[float, Value | None, str]  # time, value and quality


@dataclass(frozen=True)
class Samples:
    id: int
    samples: tuple[Sample, ...]


@dataclass(frozen=True)
class Outline:
    id: int
    start: float
    points: tuple[tuple[float, float], ...]  # seconds from the start, and the value; NaN is a gap


@dataclass(frozen=True)
class Events:
    """`which` is ALL, one kind, or NEXT for the first alarm raised after `start`."""

    id: int
    start: float
    end: float
    most: int
    which: str = "ALL"


@dataclass(frozen=True)
class Past:
    id: int
    event: Event


@dataclass(frozen=True)
class Seek:
    """Makes the flagged copy a replay of that moment, or moves it there."""

    id: int
    time: float


Managing = Acknowledge | Shelve | Service | SetLimit
Request = (
    Accept
    | Change
    | Arm
    | Diagnose
    | Follow
    | Get
    | Subscribe
    | Unsubscribe
    | Copy
    | Drop
    | Speed
    | Await
    | Forget
    | Track
    | Recall
    | Alarms
    | Managing
    | History
    | Events
    | Seek
    | access.Request
    | training.Request
)
# The parts of an answer, which come before its Reply.
Extra = Aim | LinkHealth | Cause | Series | Finding | Samples | Outline | Past | access.Extra | training.Mark
News = Alarm | Event | Limit | Reset | access.Tagged
Message = Hello | Request | Reply | Data | LinkStatus | Motion | Traits | Beat | Extra | News | access.User | access.Bye
LIVE = 0  # in place of a copy's number
