"""The messages of the protocol, by subject. Those of a shared process are in access.py and training.py.

The console gives each request an `id`. The process answers it with one Reply of that id, and any other parts of the
answer come before the Reply. A message without an id is sent unasked. docs/reference/protocol.md has the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from console.language.readings import Reading, Test, Value
from console.protocol import access, training

VERSION = 1


# The greeting.
@dataclass(frozen=True)
class Hello:
    version: int = VERSION
    capabilities: tuple[str, ...] = ()


@dataclass(frozen=True)
class Accept:
    """Names the capabilities of the process that the console understands, so that the process may use them."""

    id: int
    capabilities: tuple[str, ...]


# Changing a parameter.
@dataclass(frozen=True)
class Set:
    id: int
    name: str
    value: Value
    rate: float = 0.0  # units a second; with 0, the parameter's own slew applies


@dataclass(frozen=True)
class Adjust:
    """Adds `delta` to the present value. With `bounded`, it stops at the end of the range and is not refused."""

    id: int
    name: str
    delta: float
    bounded: bool = False
    rate: float = 0.0


@dataclass(frozen=True)
class Pulse:
    """Writes `value`, and writes 0 after `seconds`."""

    id: int
    name: str
    seconds: float
    value: float = 1.0


@dataclass(frozen=True)
class Stop:
    """Stops the parameter's ramp or pulse; without a name, all of them."""

    id: int
    name: str = ""


Change = Set | Adjust | Pulse | Stop


@dataclass(frozen=True)
class Arm:
    """A button is about to be held. If the console dies or falls silent, the process carries out `release` itself."""

    id: int
    release: Change


@dataclass(frozen=True)
class Follow:
    """Asks to be answered when the parameter's ramp or pulse has ended."""

    id: int
    name: str


@dataclass(frozen=True)
class Aim:
    """Gives the target of a parameter that is still moving. It comes before the Reply."""

    id: int
    target: float


@dataclass(frozen=True)
class Motion:
    """Says that a RAMP or a PULSE is under way, or NONE. A reason says why one ended although nobody stopped it."""

    name: str
    kind: str
    target: float = 0.0
    rate: float = 0.0
    reason: str = ""


# Reading values, and the answer to every request.
@dataclass(frozen=True)
class Get:
    id: int
    name: str


@dataclass(frozen=True)
class Subscribe:
    """Asks for Data now, and then on each change, at most once a `period`."""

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


# The health of the links and of the process.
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
    """Asks for each link's LinkHealth, and for a Cause for each named value that is not good."""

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
    """Says why a value is not good."""

    id: int
    name: str
    text: str


@dataclass(frozen=True)
class Traits:
    """What a device reports about a parameter, such as its units. The keys are columns of the parameter list."""

    name: str
    traits: Mapping[str, Value]


@dataclass(frozen=True)
class Beat:
    """The process is alive. `elapsed` is its own running time in seconds."""

    elapsed: float = 0.0
    now: float = 0.0  # the time of day on a copy's clock


# Copies of the simulator, for test mode and rehearsals. A line's TEST flag says which copy it is for.
@dataclass(frozen=True)
class Copy:
    """Makes the flagged copy of the simulator, from the live plant (0) or from another copy."""

    id: int
    source: int = 0
    speed: float = 1.0


@dataclass(frozen=True)
class Drop:
    """Discards the flagged copy."""

    id: int


@dataclass(frozen=True)
class Speed:
    """Sets the speed of the simulator's clock. 0 pauses it. At infinity it runs only during an Await, at full speed."""

    id: int
    factor: float


@dataclass(frozen=True)
class Await:
    """Is answered after `seconds` on the simulator's clock, or once the named value meets the test or is not good."""

    id: int
    seconds: float
    name: str = ""
    test: Test | None = None


@dataclass(frozen=True)
class Forget:
    """Ends the wait with the id `awaited`, so that it is answered now."""

    id: int
    awaited: int


@dataclass(frozen=True)
class Track:
    """Starts recording the curves of these parameters, for Recall."""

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


# Alarms. The field names of Alarm, Event and Limit are stored in history, so they must not change.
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
    until: float  # when its shelving ends, or 0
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
    """A limit that LIMIT has changed. With `default`, the limit follows the parameter list again."""

    name: str
    kind: str
    value: float | None
    listed: str = ""  # what the list gave at the time, if that is known: a number, or OFF
    default: bool = False


Overrides = dict[tuple[str, str], Limit]  # by name and kind


@dataclass(frozen=True)
class Reset:
    """Tells the console to forget all alarms, events and changed limits. They are then sent again."""


@dataclass(frozen=True)
class Alarms:
    """Subscribes to the alarms, the events and the changed limits."""

    id: int


@dataclass(frozen=True)
class Acknowledge:
    id: int
    serials: tuple[int, ...]


@dataclass(frozen=True)
class Shelve:
    id: int
    name: str
    seconds: float  # 0 unshelves the alarm


@dataclass(frozen=True)
class Service:
    """Takes an alarm out of service, or puts it back."""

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


# History and replay.
@dataclass(frozen=True)
class History:
    """Asks for a parameter's Samples; or with `columns`, for an Outline that is so many pixels wide."""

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
    """The lowest and highest values of each pixel column of a trend."""

    id: int
    start: float
    points: tuple[tuple[float, float], ...]  # seconds from the start, and the value; NaN is a gap


@dataclass(frozen=True)
class Events:
    """Asks for stored events. `which` is ALL, one kind, or NEXT for the first alarm raised after `start`."""

    id: int
    start: float
    end: float
    most: int
    which: str = "ALL"


@dataclass(frozen=True)
class Past:
    """One stored event, in answer to Events."""

    id: int
    event: Event


@dataclass(frozen=True)
class Seek:
    """Makes the flagged copy a replay of that moment, or moves it there."""

    id: int
    time: float


# Groups of messages.
AlarmCommand = Acknowledge | Shelve | Service | SetLimit
_OfValues = Change | Arm | Diagnose | Follow | Get | Subscribe | Unsubscribe
_OfCopies = Copy | Drop | Speed | Await | Forget | Track | Recall
_OfAlarmsAndHistory = Alarms | AlarmCommand | History | Events | Seek
Request = Accept | _OfValues | _OfCopies | _OfAlarmsAndHistory | access.Request | training.Request
# The parts of an answer, which come before its Reply.
AnswerPart = Aim | LinkHealth | Cause | Series | Finding | Samples | Outline | Past | access.AnswerPart | training.Mark
News = Alarm | Event | Limit | Reset | access.Tagged
Message = (
    Hello | Request | Reply | Data | LinkStatus | Motion | Traits | Beat | AnswerPart | News | access.User | access.Bye
)
LIVE = 0  # in place of a copy's number
