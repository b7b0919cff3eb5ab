"""Faults in what a user wrote, each with its place, its cause and a way out."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

MOST_SUGGESTION_CANDIDATES = 2000


class InputError(Exception):
    """Something that a user wrote cannot be used. The message says why; `line` says where, if known."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True, order=True)
class Fault:
    """One finding in a file. A `note` informs the user but stops nothing. A note with a `rule` is a warning."""

    file: str
    line: int
    message: str
    note: bool = False
    rule: str = ""

    @property
    def severity(self) -> str:
        return "warning" if self.rule else "note" if self.note else "fault"

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {f'{self.severity}: ' * self.note}{self.message}"


class Report:
    """Collects faults, so that one pass over a plant lists them all."""

    def __init__(self) -> None:
        self._found: dict[Fault, None] = {}

    def add(self, file: str, line: int, message: str, *, note: bool = False) -> None:
        self._found[Fault(file, max(line, 1), message, note)] = None

    def warn(self, file: str, line: int, rule: str, message: str) -> None:
        self._found[Fault(file, max(line, 1), message, True, rule)] = None

    def extend(self, faults: Iterable[Fault]) -> None:
        self._found.update(dict.fromkeys(faults))

    @contextmanager
    def at(self, file: str, line: int = 1) -> Iterator[None]:
        """Turns an InputError in the block into a fault at this place."""
        try:
            yield
        except InputError as error:
            self.add(file, error.line or line, str(error))

    @property
    def findings(self) -> list[Fault]:
        return sorted(self._found)

    @property
    def faults(self) -> list[Fault]:
        return [fault for fault in self.findings if not fault.note]

    def raise_first(self) -> None:
        if faults := self.faults:
            raise InputError(describe_first_fault(faults))


def describe_first_fault(faults: Sequence[Fault]) -> str:
    return f"{faults[0]}" + (f" (and {len(faults) - 1} more)" if faults[1:] else "")


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Returns "; did you mean X?" when a known word is close, else nothing."""
    wanted = word.casefold()[:80]
    folded = {name.casefold(): name for name in known}
    candidates = list(folded)
    if len(candidates) > MOST_SUGGESTION_CANDIDATES:
        candidates = [name for name in candidates if name[:3] == wanted[:3]][:MOST_SUGGESTION_CANDIDATES]
    close = get_close_matches(wanted, candidates, n=1, cutoff=0.6)
    return f"; did you mean {folded[close[0]]}?" if close else ""


def unknown(kind: str, word: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist. A short list of choices is spelled out."""
    names = list(known)
    way_out = suggestion(word, names)
    if not way_out and 0 < len(names) <= 12:
        way_out = f"; choose from {', '.join(names)}"
    return InputError(f"no {kind} {shorten(word)}{way_out}")


def cause_of(error: BaseException) -> str:
    """The operating system's message for the error, or else the error's own text."""
    return getattr(error, "strerror", None) or str(error)
