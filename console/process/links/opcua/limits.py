"""Splits a request for many nodes into ones that the server takes, whether or not it has stated its limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
MOST_NODES = 250  # in one request
TOO_MANY = "BadTooManyOperations"
# A single large node can cause these faults, so they do not lower the limit for later requests.
TOO_LARGE = (
    "BadResponseTooLarge",
    "BadRequestTooLarge",
    "BadEncodingLimitsExceeded",
    "BadTcpMessageTooLarge",
    "BadOutOfMemory",
    "BadEncodingError",
    "BadDecodingError",
)


class ServiceFault(OSError):
    """The server answered a request with a fault. The connection still works."""

    def __init__(self, status: str) -> None:
        super().__init__(f"the server answered {status}")
        self.status = status


@dataclass
class Limit:
    """How many nodes one service takes in a request. It outlasts a session, since too many may end the session."""

    most: int = MOST_NODES
    proven: int = 1  # the largest request that has been answered

    def send(
        self, items: Sequence[T], request: Callable[[Sequence[T]], list[R]], failed: Callable[[str], R], room: int
    ) -> list[R]:
        """Returns a result for each item; `failed` makes it if the item fails alone. `room` also limits a batch."""
        results: list[R] = []
        size = room
        while batch := items[len(results) : len(results) + max(min(size, self.most), 1)]:
            try:
                answers = request(batch)
                if len(answers) != len(batch):
                    raise ServiceFault(TOO_MANY)
            except ServiceFault as fault:
                if fault.status != TOO_MANY and fault.status not in TOO_LARGE:
                    raise
                if len(batch) == 1:
                    results.append(failed(fault.status))
                    size = room
                elif fault.status == TOO_MANY:
                    self.most = len(batch) // 2
                else:
                    size = len(batch) // 2
            except OSError:
                if len(batch) > self.proven:  # some servers hang up or fall silent when they are asked too much
                    self.most = max(len(batch) // 2, self.proven)
                raise
            else:
                results += answers
                self.proven = max(self.proven, len(batch))
        return results
