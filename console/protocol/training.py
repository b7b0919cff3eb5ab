"""The messages of training. A class's name is its verb on the wire, and its fields are sent in their order here."""

from dataclasses import dataclass
from typing import Any, get_args

from console.protocol.words import read_fields, spell_fields


@dataclass(frozen=True)
class Train:
    """Makes the flagged copy from a scenario. Without one, it duplicates the copy `source` and its exercise."""

    id: int
    scenario: str
    source: int = 0
    paused: bool = False
    halts: bool = False  # the copy's clock pauses at the scenario's end


@dataclass(frozen=True)
class Inject:
    id: int
    text: str  # such as TRIP PUMP.A


@dataclass(frozen=True)
class Review:
    """Asks for the Marks of the flagged copy, and with `curves` for its Series."""

    id: int
    curves: bool = False


@dataclass(frozen=True)
class Mark:
    """One fact of an exercise. docs/reference/protocol.md lists the kinds."""

    id: int
    kind: str
    seconds: float
    number: float
    name: str
    text: str


Request = Train | Inject | Review
Message = Request | Mark
VERBS: dict[str, Any] = {kind.__name__.upper(): kind for kind in get_args(Message)}
encode = spell_fields


def decode(verb: str, words: list[str], id: int) -> Message:
    """Raises ValueError."""
    if not id:
        raise ValueError(verb)
    message: Message = read_fields(VERBS[verb], words)
    return message
