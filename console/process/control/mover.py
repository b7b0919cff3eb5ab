"""What closed loops and releases ask of the controller that owns them."""

from collections.abc import Callable
from typing import Protocol

from console.process.audit_log import Origin
from console.process.io_job import Done, IoJob
from console.protocol.messages import Change


class Mover(Protocol):
    """`Controller` explains these methods."""

    def change(
        self, request: Change, owner: object, done: Done, origin: Origin, options: IoJob | None = ...
    ) -> None: ...

    def is_moving(self, name: str) -> bool: ...

    def ramp_target(self, name: str) -> float | None: ...

    def follow(self, owner: object, id: int, name: str, answer: Callable[[str, float], None]) -> None: ...

    def stop_ramps_of(self, owner: object) -> None: ...
