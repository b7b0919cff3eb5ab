"""The `memory` link: values that are kept across restarts, in memory.json."""

import json
from pathlib import Path
from typing import Any

from console.language.faults import InputError
from console.language.parameters import Parameter, Value
from console.language.storage import write_atomically
from console.process.model import Refused

FORMAT = 1


class Memory:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "memory.json"
        self.failure = ""  # while it is set, the file is left as it is
        self._stored = self._read()

    def _read(self) -> dict[str, Any]:
        try:
            content = json.loads(self._path.read_bytes())
            if content["format"] != FORMAT:
                self.failure = f"{self._path} has format {content['format']}, and this version reads {FORMAT}"
                return {}
            return dict(content["values"])
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, TypeError) as error:
            self.failure = f"{self._path} cannot be read ({error}); mend it, or remove it to start from `initial`"
            return {}

    def recall(self, parameter: Parameter) -> Value | None:
        """The stored value, else `initial`. None if what is stored no longer fits the parameter."""
        if self.failure:
            return None
        stored = self._stored.get(parameter.name.casefold())
        if stored is None:
            return parameter.starting_value
        value = parameter.coerce(stored)
        try:
            if value is not None:
                parameter.check(value)
        except InputError:
            return None
        return value

    def store(self, parameter: Parameter, value: Value) -> None:
        """Returns once the value is on disk. Values of parameters that are no longer listed are kept."""
        if self.failure:
            raise Refused(self.failure)
        stored = {**self._stored, parameter.name.casefold(): parameter.spell(value) if parameter.states else value}
        try:
            write_atomically(self._path, json.dumps({"format": FORMAT, "values": stored}, indent=1).encode())
        except OSError as error:
            raise Refused(f"{self._path} cannot be written: {error.strerror}") from None
        self._stored = stored
