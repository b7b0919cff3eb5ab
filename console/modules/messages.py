"""The messages that pass between the modules and the window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from console.graphics.page import Page, Target
from console.graphics.scene import Changes
from console.graphics.shapes import Box
from console.language.library import Command
from console.language.parameters import Parameter, Reading
from console.procedures.program import Source
from console.procedures.rehearsal import Rehearsal
from console.procedures.states import State
from console.wire.messages import LIVE, LinkStatus, Outcome, Request

Send = Callable[[object], None]


@dataclass(frozen=True)
class Post:
    """Where a module's plain-Python core sends its messages."""

    compose: Send
    distribute: Send
    process: Send
    format: Send
    driver: Send
    window: Send

    def notify(self, text: str, *, trouble: bool = False, standing: bool = False) -> None:
        """Tells the operator of something that no command is waiting for."""
        notice = Notice(text, trouble, standing)
        self.window(notice)
        self.format(notice)


class Core:
    """The work of one module. Its thread calls these, and it knows nothing of Qt's signals."""

    def start(self) -> None:
        pass

    def handle(self, message: object) -> None:
        raise NotImplementedError

    def tick(self) -> float | None:
        """Called after each batch. Does what is due, and returns the time at which more will be, if any."""
        return None

    def stop(self) -> None:
        pass


@dataclass(frozen=True)
class Mode:
    """What the console's commands act on, and what its displays show."""

    serial: int = 0
    copy: int = LIVE
    learning: str = ""  # the name of the procedure that is being learned
    speed: float | None = None  # asked for at the start


# To COMPOSE COMMAND


@dataclass(frozen=True)
class Line:
    """Every input is one of these. A `ticket` above zero asks for exactly one Answer."""

    text: str
    ticket: int = 0
    born: float | None = None  # when the operator acted


@dataclass(frozen=True)
class Vectors:
    """The page that the operator now sees. It comes from the window, so it is in order with the touches."""

    page: Page
    mode: Mode = Mode()


# To DISTRIBUTE COMMANDS


@dataclass(frozen=True)
class Order:
    """Answers to a `ticket` below zero go to COMPOSE COMMAND, which made it; the rest go to the window."""

    command: Command
    ticket: int = 0
    born: float | None = None
    typed: bool = False
    seen: int = 0  # the serial of the mode that the operator saw


@dataclass(frozen=True)
class Leave:
    """Nobody is left to ask. It is answered once the runs have ended; with `abort`, they are not let finish."""

    ticket: int
    abort: bool


@dataclass(frozen=True)
class Result:
    key: int
    outcome: Outcome = Outcome.OK
    text: str = ""
    reading: Reading | None = None
    extras: tuple[object, ...] = ()


# To COMMAND PROCESSOR and FORMAT DISPLAY


@dataclass(frozen=True)
class Ask:
    """A request for the live plant or for a copy, to be answered with a Result that has this key."""

    key: int
    copy: int
    request: Request
    born: float | None = None


@dataclass(frozen=True)
class Interrupt:
    key: int


@dataclass(frozen=True)
class Task:
    """A display command, to be answered with a Result that has this key."""

    key: int
    command: Command
    typed: bool = False


@dataclass(frozen=True)
class Switch:
    """Answered once the display shows the values of that mode."""

    key: int
    mode: Mode


@dataclass(frozen=True)
class Watch:
    """All the parameters that are now shown."""

    serial: int
    names: frozenset[str]
    copy: int = LIVE


@dataclass(frozen=True)
class Watching:
    """The first values for that Watch are in the table, or none will come."""

    serial: int


@dataclass(frozen=True)
class Scan:
    """Some internal variables have their changed flag set."""


@dataclass(frozen=True)
class Echo:
    """What is selected: a target of a page, and the parameter whose present value the keypad shows."""

    page: Page | None = None
    target: Target | None = None
    parameter: Parameter | None = None


# To the graphics driver


@dataclass(frozen=True)
class Show:
    page: Page
    changes: Changes


@dataclass(frozen=True)
class Tone:
    milliseconds: float


@dataclass(frozen=True)
class Resize:
    device: int
    width: int
    height: int


@dataclass(frozen=True)
class Recolour:
    theme: str


@dataclass(frozen=True)
class AfterPainting:
    """The window gets `message` together with the picture of all that came before it."""

    message: object


# To the window


@dataclass(frozen=True)
class Answer:
    ticket: int
    ok: bool = True
    lines: tuple[str, ...] = ()
    reason: str = ""
    command: str = ""
    summary: str = ""  # what was done, for the operator
    unknown: bool = False  # a write left, and its outcome is not known
    quiet: bool = False  # the window shows its lines in some better way


@dataclass(frozen=True)
class Notice:
    text: str
    trouble: bool = False
    standing: bool = False  # it tells of a condition that Health shows for as long as it lasts


class Entry(Enum):
    NUMBER = auto()
    TEXT = auto()
    CHOICE = auto()


@dataclass(frozen=True)
class Prompt:
    """What a command lacks: it brings up the keypad, the letters or a list."""

    kind: Entry
    title: str
    units: str = ""
    limits: str = ""
    choices: tuple[str, ...] = ()
    entry: str = ""
    whole: bool = False  # it takes no decimal point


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
class Present:
    name: str
    reading: Reading


@dataclass(frozen=True)
class Card:
    """What touching and holding a value shows, beside its box. No lines take it away."""

    lines: tuple[str, ...] = ()
    box: Box | None = None


@dataclass(frozen=True)
class Shown:
    page: Page
    can_go_back: bool
    mode: Mode
    called: bool  # somebody asked for it, so it should be in front


@dataclass(frozen=True)
class Pushbuttons:
    """Each programmed button's label, and why it cannot be used now."""

    buttons: Mapping[int, tuple[str, str]]


@dataclass(frozen=True)
class Health:
    connected: bool = False
    reason: str = ""
    simulated: bool | None = None
    links: Mapping[str, LinkStatus] = field(default_factory=dict)
    settled: bool = False  # each link has delivered its first values or failed
    testable: bool = False


@dataclass(frozen=True)
class Pace:
    speed: float


@dataclass(frozen=True)
class SimulatorTime:
    seconds: float


@dataclass(frozen=True)
class Progress:
    text: str


@dataclass(frozen=True)
class RunView:
    name: str
    mode: str
    state: State
    stack: tuple[tuple[str, int, int], ...]  # each procedure with its pass, and how many it has
    commands: tuple[str, ...]  # of the innermost
    lines: tuple[int, ...]
    index: int
    single_step: bool
    reason: str
    waiting_for: str
    passed: frozenset[int]  # the commands that have been carried out in this pass
    offered: bool  # it was interrupted, and nobody has taken it up


@dataclass(frozen=True)
class Runs:
    active: Mapping[str, RunView] = field(default_factory=dict)
    ended: Mapping[str, RunView] = field(default_factory=dict)
    rehearsing: frozenset[str] = frozenset()
    stepped: frozenset[str] = frozenset()
    tested: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Shelved:
    sources: Mapping[str, Source]
    opened: str | None  # the procedure to open the page at; "" for whichever it was at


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
class Locate:
    """A point given across the whole window, from 0 to 1023. Only the window knows what lies there."""

    verb: str
    x: float
    y: float
    ticket: int


@dataclass(frozen=True)
class Capture:
    key: int
    path: Path


@dataclass(frozen=True)
class Failure:
    module: str
    cause: str


@dataclass(frozen=True)
class Ping:
    """Travels through all five modules and back, to show that none is stuck."""
