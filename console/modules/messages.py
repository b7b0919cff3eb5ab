"""The messages that pass between the modules and the window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from console.graphics.compiled_display import CompiledDisplay, Target
from console.graphics.scene import Changes
from console.language.command_library import Command
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter
from console.language.readings import Reading
from console.plant.catalog import Catalog
from console.protocol.messages import LIVE, Outcome, Request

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
        """Shows a notice to the operator. It is for news that is not the answer to a command."""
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

    def pinged(self) -> None:
        """Called when a Ping arrives, which proves that the window and the earlier modules are not stuck."""

    def stop(self) -> None:
        pass


@dataclass(frozen=True)
class Mode:
    """What the console's commands act on, and what its displays show."""

    serial: int = 0  # goes up by one at each change of mode
    copy: int = LIVE  # the number of a copy of the simulator, or LIVE for the real plant
    learning: str = ""  # the name of the procedure that is being learned
    speed: float | None = None  # the clock speed that was asked for at the start
    moment: float | None = None  # during a replay, the time at which it began


# To COMPOSE COMMAND


@dataclass(frozen=True)
class Line:
    """One input of any kind, as text. A `ticket` above zero asks for exactly one Answer with that ticket."""

    text: str
    ticket: int = 0
    born: float | None = None  # when the operator acted


@dataclass(frozen=True)
class ScreenVectors:
    """The page that the operator now sees. It comes from the window, so it is in order with the touches."""

    page: CompiledDisplay
    mode: Mode = Mode()
    selections: int = 0  # how often SELECT has been given


@dataclass(frozen=True)
class AssignKnob:
    """A KNOB that a procedure or a plant's command has given."""

    command: Command


# To DISTRIBUTE COMMANDS


@dataclass(frozen=True)
class Order:
    """A complete command. Its Answer goes to COMPOSE COMMAND if `ticket` is below zero, and else to the window."""

    command: Command
    ticket: int = 0
    born: float | None = None
    typed: bool = False
    mode_serial: int = 0  # the serial of the mode that the operator saw
    transform: Transform | None = None  # the knob's, for an ADJUST
    release: Command | None = None  # for the press of a held button: the command that will release it
    is_release: bool = False  # this order is such a release


@dataclass(frozen=True)
class EndRuns:
    """The console is closing. The Answer comes once all runs have finished, or with `abort`, have been aborted."""

    ticket: int
    abort: bool


@dataclass(frozen=True)
class Result:
    key: int
    outcome: Outcome = Outcome.OK
    text: str = ""
    reading: Reading | None = None
    extras: tuple[object, ...] = ()


@dataclass(frozen=True)
class FetchTraces:
    """Asks for the traces of the page's symbols, each over its span."""

    copy: int
    spans: Mapping[str, float]


@dataclass(frozen=True)
class FetchDiagnosis:
    """Asks for a Diagnosis of the links and of these values."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class FetchAudit:
    """Asks for one page of the audit trail, to keep the window up to date."""

    kind: str
    words: str
    before: int


@dataclass(frozen=True)
class TrendInView:
    shown: bool


@dataclass(frozen=True)
class TraceData:
    """The answer to FetchTraces. `traces` is None if the process has no history."""

    copy: int
    traces: Mapping[str, object] | None
    forecasts: Mapping[str, object]
    rehearsed: str


# To COMMAND PROCESSOR and FORMAT DISPLAY


@dataclass(frozen=True)
class ProcessRequest:
    """A request for the live plant or for a copy, to be answered with a Result that has this key."""

    key: int
    copy: int
    request: Request
    born: float | None = None
    claim: int = 0  # the key of the run that sends it, or 0 for the operator
    securing: bool = False  # it comes from that run's ON FAIL or ON ABORT handler


@dataclass(frozen=True)
class Interrupt:
    """Asks the process to answer the waiting request with this key at once."""

    key: int


@dataclass(frozen=True)
class DisplayTask:
    """A display command, to be answered with a Result that has this key."""

    key: int
    command: Command
    typed: bool = False


@dataclass(frozen=True)
class SwitchMode:
    """Changes the mode. It is answered once the display shows the values of that mode."""

    key: int
    mode: Mode


@dataclass(frozen=True)
class Watch:
    """Names all the parameters that are shown, so that they are subscribed to."""

    serial: int
    names: frozenset[str]
    copy: int = LIVE
    moment: float | None = None


@dataclass(frozen=True)
class Watching:
    """The first values for that Watch are in the table, or none will come."""

    serial: int


@dataclass(frozen=True)
class TraitsChanged:
    """A device has given some parameter its units, states or limits."""


@dataclass(frozen=True)
class Scan:
    """Some internal variables have their changed flag set."""


@dataclass(frozen=True)
class Echo:
    """What is selected: a target of a page, and the parameter whose present value the keypad shows."""

    page: CompiledDisplay | None = None
    target: Target | None = None
    parameter: Parameter | None = None


@dataclass(frozen=True)
class KnobWatch:
    """The knob's parameter, and those that its condition reads. They are kept current on every display."""

    parameter: Parameter | None = None
    reads: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Reloaded:
    catalog: Catalog
    files: tuple[str, ...]


@dataclass(frozen=True)
class WatchNames:
    """Parameters that a station shows. They are kept current on every display."""

    names: frozenset[str]


# To the graphics driver


@dataclass(frozen=True)
class Show:
    """A new page with its first picture. The `carried` messages reach the window in the same frame."""

    page: CompiledDisplay
    changes: Changes
    carried: tuple[object, ...] = ()


@dataclass(frozen=True)
class Tone:
    milliseconds: float
    pitch: float = 1320.0
    times: int = 1


@dataclass(frozen=True)
class Resize:
    device: int
    width: int
    height: int


@dataclass(frozen=True)
class SetTheme:
    theme: str


@dataclass(frozen=True)
class AfterPainting:
    """The window gets `message` together with the picture of all that came before it."""

    message: object


# To anyone


@dataclass(frozen=True)
class Notice:
    text: str
    trouble: bool = False  # it is shown as a fault
    standing: bool = False  # it reports a lasting condition, which Health shows until it ends
    recorded: bool = False  # a process that keeps a history reports it as an event too
    corrected_files: tuple[str, ...] = ()  # files that have been corrected, so their faults leave the banner
