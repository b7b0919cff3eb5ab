"""Ties a command or a request to the method that carries it out. The console and the process both use this.

    class AlarmCommands:
        @handles("silence")
        def silence(self, call): ...

The key is a command's name in resources/commands.toml, or in the process a request's class.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])
_KEYS = "handled_keys"


def handles(*keys: str | type) -> Callable[[Method], Method]:
    def mark(method: Method) -> Method:
        setattr(method, _KEYS, keys)
        return method

    return mark


def handlers_of(*owners: object) -> dict[object, Callable[..., Any]]:
    """Returns the marked methods of these objects by their keys. Two methods cannot handle one key."""
    handlers: dict[object, Callable[..., Any]] = {}
    for owner in owners:
        for method in vars(type(owner)).values():
            for key in getattr(method, _KEYS, ()):
                assert key not in handlers, f"{key} has two handlers"
                handlers[key] = method.__get__(owner)
    return handlers
