"""One piece of work for wherever a parameter lives: a link's thread, the memory or the simulator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from console.language.parameters import Parameter
from console.language.readings import Value
from console.protocol.messages import Adjust, Outcome, Set

Done = Callable[[Outcome, str], None]


def ignore_outcome(outcome: Outcome, reason: str) -> None:
    """For work that nobody waits on."""


@dataclass(frozen=True)
class Job:
    """A fresh read of the parameters, or, with a request, a change to the one parameter."""

    parameters: Sequence[Parameter]
    done: Done
    request: Set | Adjust | None = None
    owner: object = None
    left: Done = ignore_outcome  # called before `done`, as soon as the write may have taken effect
    before: Callable[[Value | None, Value], None] | None = None  # gets the old and the new value, and can refuse
    expects: Value | None = None  # a ramp's step: it is made only if the device still holds this
    urgent: bool = False  # a release: it waits for no other write's read-back
    first: bool = False  # a pulse's end: it also goes ahead of the jobs that wait
