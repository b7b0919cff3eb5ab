"""The messages that the modules send to the window."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from console.alarms.statistics import Statistics
from console.graphics.compiled_display import CompiledDisplay, Pushbutton
from console.graphics.shapes import Box
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter
from console.language.readings import Reading
from console.modules.messages import Mode
from console.procedures.compiler import Source
from console.procedures.rehearsal import Rehearsal
from console.procedures.states import State
from console.protocol import access
from console.protocol.messages import Alarm, Event, LinkHealth, LinkStatus, Motion
from console.training.debrief import Debrief
from console.training.scenario import Scenario


@dataclass(frozen=True)
class Answer:
    ticket: int
    ok: bool = True
    lines: tuple[str, ...] = ()
    reason: str = ""
    command: str = ""
    summary: str = ""  # what was done, for the operator
    unknown: bool = False  # a write was sent, and its outcome is not known
    quiet: bool = False  # a page shows the result, so the window need not print `lines`


class EntryKind(Enum):
    NUMBER = auto()
    TEXT = auto()
    CHOICE = auto()


@dataclass(frozen=True)
class Prompt:
    """Asks for the missing part of a command, with the keypad, the on-screen keyboard or a list."""

    kind: EntryKind
    title: str
    units: str = ""
    limits: str = ""
    choices: tuple[str, ...] = ()
    entry: str = ""
    whole: bool = False  # only whole numbers are accepted
    offers_hex: bool = False


@dataclass(frozen=True)
class Composition:
    """The command line: what ENTER would send."""

    text: str = ""
    ready: bool = False
    hint: str = ""
    subject: Parameter | None = None
    becomes: str = ""  # the value that the subject would get
    prompt: Prompt | None = None
    button: int | None = None


@dataclass(frozen=True)
class PresentValue:
    name: str
    reading: Reading


@dataclass(frozen=True)
class ValueDetails:
    """The details of a value that is touched and held, shown beside `box`. Empty `lines` close the card."""

    lines: tuple[str, ...] = ()
    box: Box | None = None


@dataclass(frozen=True)
class DisplayShown:
    page: CompiledDisplay
    can_go_back: bool
    mode: Mode
    called: bool  # a command called this display up, so it comes in front of any other page
    selections: int = 0


@dataclass(frozen=True)
class Pushbuttons:
    """Each programmed button's label, and why it cannot be used now."""

    buttons: Mapping[int, tuple[str, str]]
    programmed: Mapping[int, Pushbutton] = field(default_factory=dict)
    in_alarm: frozenset[str] = frozenset()  # the parameters whose prompts are up
    blinking: frozenset[int] = frozenset()
    reversed: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Health:
    connected: bool = False
    reason: str = ""
    simulated: bool | None = None
    links: Mapping[str, LinkStatus] = field(default_factory=dict)
    settled: bool = False  # each link has delivered its first values or has failed
    offers: frozenset[str] = frozenset()  # the capabilities that the process named in its greeting
    refused: bool = False  # the process would not let this console in
    user: access.User = field(default_factory=access.User)
    sign_in_failed: bool = False  # an automatic sign-in has failed, such as that for --user


@dataclass(frozen=True)
class ClockSpeed:
    speed: float


@dataclass(frozen=True)
class SimulatorTime:
    seconds: float
    now: float


@dataclass(frozen=True)
class Progress:
    text: str


@dataclass(frozen=True)
class RunView:
    name: str
    mode: str
    state: State
    stack: tuple[tuple[str, int, int], ...]  # each procedure with its pass, and how many it has
    commands: tuple[str, ...]  # those of the innermost procedure
    lines: tuple[int, ...]
    index: int
    single_step: bool
    reason: str
    waiting_for: str
    passed: frozenset[int]  # the commands that have been carried out in this pass
    offered: bool  # the run was interrupted, and nobody has resumed or aborted it


@dataclass(frozen=True)
class Runs:
    active: Mapping[str, RunView] = field(default_factory=dict)
    ended: Mapping[str, RunView] = field(default_factory=dict)
    rehearsing: frozenset[str] = frozenset()
    stepped: frozenset[str] = frozenset()
    tested: frozenset[str] = frozenset()


@dataclass(frozen=True)
class ProcedureList:
    sources: Mapping[str, Source]
    opened: str | None  # the procedure to open the page at; "" opens it as it was, and None does not open it


@dataclass(frozen=True)
class Drafts:
    """Learned procedures that await review, and the text of the one that is being learned."""

    texts: Mapping[str, str] = field(default_factory=dict)
    replacing: frozenset[str] = frozenset()
    learning: str = ""


@dataclass(frozen=True)
class Rehearsed:
    report: Rehearsal


@dataclass(frozen=True)
class KnobView:
    parameter: Parameter | None = None
    transform: Transform | None = None
    turned: float = 0.0  # all the clicks so far


@dataclass(frozen=True)
class KnobValue:
    name: str
    reading: Reading


@dataclass(frozen=True)
class RampPace:
    pace: str


@dataclass(frozen=True)
class Motions:
    """The ramps and pulses under way in what the console shows, oldest first."""

    under_way: tuple[Motion, ...] = ()
    hidden: tuple[Motion, ...] = ()  # those of the live plant, while the console shows something else


@dataclass(frozen=True)
class Diagnosis:
    links: tuple[LinkHealth, ...] = ()
    causes: Mapping[str, str] = field(default_factory=dict)
    trouble: str = ""


@dataclass(frozen=True)
class AuditView:
    """A page of the audit trail, the newest entry first."""

    kind: str = "ALL"
    words: str = ""
    before: int = 0
    entries: tuple[access.Entry, ...] = ()
    trouble: str = ""
    asked: bool = False  # a command asked for this page; it is not a refresh

    @property
    def query(self) -> tuple[str, str, int]:
        return self.kind, self.words, self.before


@dataclass(frozen=True)
class TouchStreaming:
    on: bool


@dataclass(frozen=True)
class Calibrate:
    reset: bool


@dataclass(frozen=True)
class DetachSideMonitor:
    """Says whether the side monitor should move to a second screen."""

    wanted: bool


@dataclass(frozen=True)
class Capture:
    key: int
    path: Path | None  # none for the printer


@dataclass(frozen=True)
class Failure:
    module: str
    cause: str


@dataclass(frozen=True)
class Ping:
    """Travels through all five modules and back, to show that none is stuck."""


@dataclass(frozen=True)
class AlarmNews:
    """The alarm cache has changed. This message also goes to FORMAT DISPLAY."""

    copy: int
    alarms: tuple[Alarm, ...]
    afresh: bool  # this is the complete list, so its alarms need not be new


@dataclass(frozen=True)
class Silence:
    pass


@dataclass(frozen=True)
class AlarmStatistics:
    statistics: Statistics


@dataclass(frozen=True)
class ScenarioList:
    scenarios: Mapping[str, Scenario | str]  # a faulty scenario is given as the text of its fault
    chosen: str = ""


@dataclass(frozen=True)
class Exercise:
    scenario: Scenario | None = None
    debrief: Debrief = field(default_factory=Debrief)  # the results so far, without curves
    saved: tuple[str, ...] = ()  # the times of the saved states
    report: Debrief = field(default_factory=Debrief)  # the last full debrief that was asked for
    opens: bool = False  # `report` is new, so the window should open it


@dataclass(frozen=True)
class OpenExample:
    name: str


@dataclass(frozen=True)
class OpenPage:
    name: str


@dataclass(frozen=True)
class Pen:
    parameter: Parameter
    points: tuple[tuple[float, float], ...]
    forecast: tuple[tuple[float, float], ...]  # here and in `points`, a state is its level and not its code
    log: bool = False


@dataclass(frozen=True)
class TrendView:
    pens: tuple[Pen, ...] = ()
    span: float = 600.0
    end: float = 0.0  # 0 while the trend follows the clock
    now: float = 0.0
    marks: tuple[Event, ...] = ()
    sets: tuple[str, ...] = ()
    rehearsed: str = ""
    trouble: str = ""


@dataclass(frozen=True)
class ReplayPosition:
    moment: float = 0.0
    start: float = 0.0
    end: float = 0.0
    marks: tuple[Event, ...] = ()
