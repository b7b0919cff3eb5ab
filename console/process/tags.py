"""The parameters that are tagged out, which nothing may write. The live plant's are kept in tags.json."""

import json
from collections.abc import Iterable
from pathlib import Path

from console.language.atomic_files import read_stored, save_file
from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.protocol.access import Tagged

FORMAT = 1


class Tags:
    def __init__(self, tags: Iterable[Tagged] = ()) -> None:
        self._tags = {tag.name.casefold(): tag for tag in tags}
        self._path: Path | None = None
        self.failure = ""  # why the file cannot be read; any parameter might then be tagged, so none is written

    def load(self, path: Path, parameters: Parameters) -> None:
        """Reads the file. A tag is kept even if its name is missing from the parameter list."""
        self._path = path
        try:
            content = read_stored(path, FORMAT)
            for name, tag in content["tags"].items():
                name = parameters.present_name(name)
                self._tags[name.casefold()] = Tagged(name, float(tag["time"]), str(tag["who"]), str(tag["reason"]))
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            self.failure = f"{path} cannot be read ({error}); repair or remove it, and start the process again"

    @property
    def all(self) -> list[Tagged]:
        return list(self._tags.values())

    def get(self, name: str) -> Tagged | None:
        return self._tags.get(name.casefold())

    def refusal(self, name: str) -> str:
        if self.failure:
            return f"not sent: {self.failure}"
        tag = self.get(name)
        return f"not sent: {name} is tagged out{f' by {tag.who}' if tag.who else ''}: {tag.reason}" if tag else ""

    def put(self, tag: Tagged) -> None:
        """Puts a tag on, or takes it off if its reason is empty. Returns once the change is on disk."""
        if self.failure:
            raise InputError(self.failure)
        tags = {key: each for key, each in {**self._tags, tag.name.casefold(): tag}.items() if each.reason}
        if self._path:
            stored = {each.name: {"time": each.time, "who": each.who, "reason": each.reason} for each in tags.values()}
            save_file(self._path, json.dumps({"format": FORMAT, "tags": stored}, indent=1).encode())
        self._tags = tags
