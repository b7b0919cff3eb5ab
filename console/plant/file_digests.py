"""A digest of each of a plant's files, by which a console tells that its copy differs from the server's."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from console.language.faults import InputError, Report
from console.language.textfile import parse_toml
from console.plant.folder import KINDS, PlantFolder
from console.plant.plant import Plant
from console.plant.settings import FILE

_TABLES = ("parameters.csv", "parameters.xlsx", "groups.csv", "groups.xlsx")
_LOCAL = ("console", "devices")  # each console may have its own


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")).hexdigest()[:16]


def _digests_of(folder: PlantFolder, paths: Iterable[Path | None]) -> dict[str, str]:
    digests = {}
    for path in filter(None, paths):
        with suppress(OSError, InputError), folder.inside(path).open("rb") as file:
            digests[folder.name_of(path).casefold()] = _digest(file.read(2**24))
    return digests


def loaded_digests(plant: Plant) -> dict[str, str]:
    """The digests of the files that a program reads only once. Call this just after they have been read."""
    settings = {key: table for key, table in parse_toml(plant.settings_text).items() if key not in _LOCAL}
    digest = _digest(json.dumps(settings, sort_keys=True, default=str).encode())
    return {FILE: digest, **_digests_of(plant.folder, [*map(plant.folder.top, _TABLES), plant.model])}


def other_digests(plant: Plant) -> dict[str, str]:
    """The digests of the displays, procedures and other files, as they are now."""
    folder, paths = PlantFolder(plant.folder.root, Report()), []
    for kind in KINDS:
        for name in folder.names(kind):
            with suppress(InputError):
                paths.append(folder.find(kind, name))
    return _digests_of(folder, [folder.top("commands.toml"), *paths])


def differing_files(mine: Mapping[str, str], theirs: Mapping[str, str]) -> list[str]:
    """The names of the files that differ. The settings and the tables come first, since they matter most."""
    names = (name for name in {*mine, *theirs} if mine.get(name) != theirs.get(name))
    return sorted(names, key=lambda name: (name not in (FILE, *_TABLES), name))
