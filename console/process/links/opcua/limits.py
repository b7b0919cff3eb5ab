"""Splits a request for many nodes into ones that the server takes, whether or not it has stated its limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
MOST_NODES = 250  # in one request
TOO_MANY = "BadTooManyOperations"
# One node can cause these alone, so they say nothing about the next request.
TOO_LARGE = (
    "BadResponseTooLarge",
    "BadRequestTooLarge",
    "BadEncodingLimitsExceeded",
    "BadTcpMessageTooLarge",
    "BadOutOfMemory",
    "BadEncodingError",
    "BadDecodingError",
)


class Declined(OSError):
    """The server has answered a request with a fault, and the connection is sound."""

    def __init__(self, status: str) -> None:
        super().__init__(f"the server answered {status}")
        self.status = status


@dataclass
class Limit:
    """How many nodes one service takes in a request. It outlasts a session, since too many may end that."""

    most: int = MOST_NODES
    proven: int = 1

    def send(
        self, items: Sequence[T], request: Callable[[Sequence[T]], list[R]], failed: Callable[[str], R], room: int
    ) -> list[R]:
        """One result for each item. `failed` makes it for an item that is declined alone. `room` is a further limit."""
        results: list[R] = []
        size = room
        while batch := items[len(results) : len(results) + max(min(size, self.most), 1)]:
            try:
                answers = request(batch)
                if len(answers) != len(batch):
                    raise Declined(TOO_MANY)
            except Declined as fault:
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
