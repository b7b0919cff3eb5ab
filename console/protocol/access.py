"""The messages of a shared process: users, the claims of runs, tags and the audit trail.

A class's name is its verb on the wire, and its fields are sent in their order here. Neither may change.
"""

from dataclasses import dataclass
from typing import Any, get_args

from console.protocol.words import read_fields, spell_fields

NOT_ALLOWED = "not allowed: "  # begins the reason of a refusal for lack of rights


@dataclass(frozen=True)
class From:
    """Says where the console is."""

    id: int
    place: str


@dataclass(frozen=True, repr=False)
class SignIn:
    id: int
    user: str
    password: str


@dataclass(frozen=True)
class SignOut:
    id: int


@dataclass(frozen=True)
class Active:
    """Says that somebody has touched the console, which restarts its idle time."""

    id: int


@dataclass(frozen=True)
class User:
    """Says who is signed in, in a plant that has users. A reason says why somebody was signed out unasked."""

    required: bool = False
    name: str = ""
    role: str = ""
    reason: str = ""


@dataclass(frozen=True)
class Claim:
    """A procedure's run begins. It keeps the rights of the user who began it, and no other run may write `names`."""

    id: int
    key: int
    run: str
    text: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class Steer:
    """A user wants to give a run a command. From then on, the run has that user's rights."""

    id: int
    key: int
    text: str  # such as RESUME fill


@dataclass(frozen=True)
class Unclaim:
    id: int
    key: int
    outcome: str


@dataclass(frozen=True)
class Tag:
    """Tags a parameter out. With an empty reason, it takes the tag off."""

    id: int
    name: str
    reason: str


@dataclass(frozen=True)
class Tagged:
    name: str
    time: float = 0.0
    who: str = ""
    reason: str = ""


@dataclass(frozen=True)
class Refusal:
    """A change that the console itself has refused, for the audit trail."""

    id: int
    name: str
    text: str


@dataclass(frozen=True)
class Search:
    """Asks for the latest audit entries below the number `before` (0 for all) with every word and one of the kinds."""

    id: int
    before: int = 0
    most: int = 50
    words: str = ""
    kinds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Entry:
    """One entry of the audit trail. Its time is in milliseconds since 1970."""

    id: int
    number: int
    time: int
    kind: str
    who: str
    place: str
    mode: str
    name: str
    old: str
    new: str
    text: str


@dataclass(frozen=True)
class Files:
    """Asks for the name and the digest of each of the plant's files."""

    id: int


@dataclass(frozen=True)
class File:
    id: int
    name: str
    digest: str


@dataclass(frozen=True)
class Bye:
    """The last line of a process that ends the connection."""

    reason: str = ""


Request = From | SignIn | SignOut | Active | Claim | Steer | Unclaim | Tag | Refusal | Search | Files
AnswerPart = Entry | File
Message = Request | AnswerPart | User | Tagged | Bye
VERBS: dict[str, Any] = {kind.__name__.upper(): kind for kind in get_args(Message)}


encode = spell_fields


def decode(verb: str, words: list[str], id: int) -> Message:
    """Raises ValueError."""
    message: Message = read_fields(VERBS[verb], words)
    if isinstance(message, Request | AnswerPart) and not id:
        raise ValueError(verb)
    return message
