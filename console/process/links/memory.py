"""The `memory` link: values that are kept across restarts, in memory.json."""

import json
from pathlib import Path
from typing import Any

from console.language.arrays import Array
from console.language.atomic_files import write_atomically
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import Value
from console.language.whole_numbers import for_json
from console.process.refused import Refused

FORMAT = 1


def _keys(parameter: Parameter) -> list[str]:
    """The keys under which the value may be stored: the parameter's name, then its former names."""
    return [name.casefold() for name in (parameter.name, *parameter.was)]


class Memory:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "memory.json"
        self.failure = ""  # why the file cannot be read; while this is set, the file is never written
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
            self.failure = f"{self._path} cannot be read ({error}); repair it, or remove it to start from `initial`"
            return {}

    def recall(self, parameter: Parameter) -> Value | None:
        """Returns the stored value, or else `initial`. Returns None if the stored value does not fit the parameter."""
        if self.failure:
            return None
        stored = next((self._stored[key] for key in _keys(parameter) if key in self._stored), None)
        if stored is None:
            return parameter.starting_value
        value = parameter.coerce(stored)
        try:
            if value is not None and not isinstance(value, Array):
                parameter.check(value)
        except InputError:
            return None
        return value

    def store(self, parameter: Parameter, value: Value) -> None:
        """Returns once the value is on disk. The values of parameters that have left the list are kept."""
        if self.failure:
            raise Refused(self.failure)
        stored = {key: kept for key, kept in self._stored.items() if key not in _keys(parameter)}
        stored[parameter.name.casefold()] = parameter.spell(value) if parameter.states else for_json(value)
        try:
            write_atomically(self._path, json.dumps({"format": FORMAT, "values": stored}, indent=1).encode())
        except OSError as error:
            raise Refused(f"{self._path} cannot be written: {error.strerror}") from None
        self._stored = stored
