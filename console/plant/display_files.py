"""One version of a plant's displays and artwork, which stays as it is whatever happens on the disk."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from console.language.faults import InputError, Report
from console.language.textfile import decode_and_report
from console.plant.folder import MOST_FILES, PlantFolder

DISPLAY_KINDS = ("display", "background", "symbols", "prompts", "svg", "png")
Key = tuple[str, str]  # a file's kind and name

_ENDINGS = tuple(f".{kind}" for kind in (*DISPLAY_KINDS, "procedure"))
_READ_ONCE = ("plant.toml", "commands.toml", "parameters.csv", "parameters.xlsx", "groups.csv", "groups.xlsx")
Stamps = dict[str, tuple[int, ...]]


def file_stamps(root: Path) -> Stamps:
    """Each file's times, size and inode. They show a change even if the file keeps its time, or is replaced."""
    stamps, folders, seen = Stamps(), [str(root)], 0
    while folders and seen < MOST_FILES:
        with suppress(OSError), os.scandir(folders.pop()) as entries:
            for entry in entries:
                name, seen = entry.name.casefold(), seen + 1
                if name.startswith((".", "~$")):
                    continue
                if entry.is_dir(follow_symlinks=False):
                    folders.append(entry.path)
                elif name.endswith(_ENDINGS) or name in _READ_ONCE:
                    with suppress(OSError):
                        found = entry.stat()
                        stamps[entry.path] = found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino
    return stamps


class DisplayFiles:
    """Reads each file when it is first needed, and then keeps its content."""

    def __init__(self, folder: PlantFolder) -> None:
        self._folder = folder
        self.paths = {key: path for key, path in folder.paths.items() if key[0] in DISPLAY_KINDS}
        self._ambiguous = dict(folder.ambiguous)
        self._contents: dict[Path, bytes] = {}

    def _copy(self) -> "DisplayFiles":
        other = DisplayFiles(self._folder)
        other.paths, other._ambiguous, other._contents = dict(self.paths), dict(self._ambiguous), dict(self._contents)
        return other

    def with_files_from(self, keys: Iterable[Key], folder: PlantFolder) -> "DisplayFiles":
        """Returns a copy in which these files are as they are in `folder` now."""
        other = self._copy()
        for key in keys:
            other._contents.pop(other.paths.pop(key, Path()), None)
            other._ambiguous.pop(key, None)
            if key in folder.paths:
                other.paths[key] = folder.paths[key]
            if key in folder.ambiguous:
                other._ambiguous[key] = folder.ambiguous[key]
        return other

    def with_texts(self, texts: Mapping[Key, tuple[Path, str]]) -> "DisplayFiles":
        other = self._copy()
        for key, (path, text) in texts.items():
            other.paths[key], other._contents[path] = path, text.encode(errors="replace")
        return other

    def names(self, kind: str) -> list[str]:
        return sorted(name for file_kind, name in self.paths if file_kind == kind)

    def find(self, kind: str, name: str) -> Path | None:
        if message := self._ambiguous.get((kind, name.casefold())):
            raise InputError(message)
        return self.paths.get((kind, name.casefold()))

    def name_of(self, path: Path) -> str:
        return self._folder.name_of(path)

    def content(self, path: Path) -> bytes:
        if path not in self._contents:
            self._contents[path] = self._folder.content(path)
        return self._contents[path]

    def read(self, path: Path, report: Report) -> str:
        return decode_and_report(self.content(path), self.name_of(path), report, self._folder.encoding)
