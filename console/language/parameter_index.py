"""Finds a plant's parameters by name, in any letter case, and knows their former names."""

import unicodedata
from collections.abc import Iterable, Iterator

from console.language.faults import InputError, unknown
from console.language.parameters import Parameter


class Parameters:
    def __init__(self, parameters: Iterable[Parameter] = ()) -> None:
        self.by_name = {parameter.name: parameter for parameter in parameters}
        self._folded = {name.casefold(): parameter for name, parameter in self.by_name.items()}
        self.renamed = {old.casefold(): parameter for parameter in self.by_name.values() for old in parameter.was}

    def get(self, name: str) -> Parameter | None:
        return self.by_name.get(name) or self._folded.get(unicodedata.normalize("NFC", name).casefold())

    def __getitem__(self, name: str) -> Parameter:
        parameter = self.get(name)
        if parameter is None and name.casefold() in self.renamed:
            raise InputError(f"no parameter {name}; it is now called {self.renamed[name.casefold()].name}")
        if parameter is None:
            raise unknown("parameter", name, self.by_name)
        return parameter

    def present_name(self, stored: str) -> str:
        """The name that the list has today for a stored name, following `was`. An unknown name is returned as is."""
        parameter = self.get(stored) or self.renamed.get(stored.casefold())
        return parameter.name if parameter else stored

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.by_name.values())

    def __len__(self) -> int:
        return len(self.by_name)
