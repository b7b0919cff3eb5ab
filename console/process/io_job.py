"""A read or a write, to be done where the parameter lives: on a link's thread, in the memory or in the simulator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from console.language.parameters import Parameter
from console.language.readings import Value
from console.protocol.messages import Adjust, Outcome, Set

Done = Callable[[Outcome, str], None]


def ignore_outcome(outcome: Outcome, reason: str) -> None:
    """The `Done` callback for work that nobody waits for."""


@dataclass(frozen=True)
class IoJob:
    """A fresh read of the parameters, or, with a request, a change to the one parameter."""

    parameters: Sequence[Parameter]
    done: Done
    request: Set | Adjust | None = None
    owner: object = None
    left: Done = ignore_outcome  # called before `done`, as soon as the write may have taken effect
    before: Callable[[Value | None, Value], None] | None = None  # called with the old and new value; may raise
    expects: Value | None = None  # for a ramp's step: write only if the device still holds this value
    urgent: bool = False  # for a release: do not wait for the read-back of another write
    first: bool = False  # for the end of a pulse: also go ahead of the jobs that are waiting
