"""What a link to equipment must provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence

from console.language.parameters import Parameter, Value
from console.plant.settings import LinkSettings


class Doubtful(Exception):
    """The device answered a write, and its answer does not say whether anything changed."""


class Link(ABC):
    """One connection, used from one thread. Its calls may block for up to `settings.timeout`.

    Values here are raw: the process applies scale, offset, limits and access. It also reconnects, marks values
    stale and reads every write back. Any exception but Refused means that the link is down.
    """

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        self.settings, self.parameters = settings, parameters

    @abstractmethod
    def connect(self) -> None: ...

    @abstractmethod
    def read(self, parameters: Sequence[Parameter]) -> Iterable[Mapping[str, Value | None]]:
        """Yields fresh values by name, one mapping for each exchange with the device. None is a bad value."""

    @abstractmethod
    def write(self, parameter: Parameter, raw: Value) -> None:
        """Sends the value once, never twice. Raises Refused if it is certain that nothing changed."""

    def nearest(self, parameter: Parameter, raw: Value) -> Value:
        """The value that the device can hold for `raw`, such as a rounded one. Raises Refused if there is none."""
        return raw

    @abstractmethod
    def close(self) -> None: ...
