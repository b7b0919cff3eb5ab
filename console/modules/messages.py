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
from console.wire.protocol import LinkStatus, Outcome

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


# To DISTRIBUTE COMMANDS


@dataclass(frozen=True)
class Order:
    """Answers to a `ticket` below zero go to COMPOSE COMMAND, which made it; the rest go to the window."""

    command: Command
    ticket: int = 0
    born: float | None = None
    typed: bool = False


@dataclass(frozen=True)
class Result:
    key: int
    outcome: Outcome = Outcome.OK
    text: str = ""
    reading: Reading | None = None


# To COMMAND PROCESSOR and FORMAT DISPLAY


@dataclass(frozen=True)
class Task:
    """One standard command, to be answered with a Result that has this key."""

    key: int
    command: Command
    born: float | None = None
    typed: bool = False


@dataclass(frozen=True)
class Watch:
    """All the parameters that are now shown."""

    serial: int
    names: frozenset[str]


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
