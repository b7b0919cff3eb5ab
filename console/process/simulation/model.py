"""Simulator models written in Python, for what expressions cannot say."""

import importlib.util
import sys
import traceback
from collections.abc import MutableMapping
from functools import cache
from pathlib import Path
from typing import Any


class Values(MutableMapping[str, Any]):
    """The plant's true values by name, as a model sees them."""

    def bias(self, name: str) -> float:
        """Returns how much too high the sensor reads under a training fault. A modelled controller adds this."""
        return 0.0


class Model:
    """A plant's model.py defines one subclass.

    `values` maps each parameter's name to its value: a float, a string for text, or a sequence for an array.
    Only simulated parameters can be assigned, and nothing that a model assigns reaches equipment.
    """

    def __init__(self, values: Values) -> None:
        """Starts from these values."""

    def step(self, values: Values, dt: float) -> None:
        """Advances by `dt` seconds."""

    def write(self, values: Values, name: str, value: Any) -> None:
        """Called before a command changes a simulated parameter. Raise Refused to act as an interlock."""


@cache
def load_model(path: Path) -> type[Model]:
    spec = importlib.util.spec_from_file_location("plant_model", path)
    if spec is None:
        raise ImportError("a model's file must end in .py")
    module = sys.modules["plant_model"] = importlib.util.module_from_spec(spec)
    exec(compile(path.read_bytes(), path, "exec"), module.__dict__)  # leaves no __pycache__ in the plant
    classes = [item for item in vars(module).values() if isinstance(item, type) and issubclass(item, Model)]
    found = [item for item in classes if not any(other is not item and issubclass(other, item) for other in classes)]
    if len(found) != 1 or found[0] is Model:
        raise ImportError("it must define one subclass of console.api.Model")
    return found[0]


def explain(error: BaseException, path: Path) -> str:
    """Returns the model's failure as `file:line: cause`."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    if isinstance(error, SyntaxError):
        return f"{path.name}:{error.lineno}: {error.msg}"
    return f"{path.name}:{lines[-1] if lines else 1}: {type(error).__name__}: {error}"
