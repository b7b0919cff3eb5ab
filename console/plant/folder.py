"""Finds a plant's folder, and the files in it by kind and name."""

import hashlib
import os
import re
import unicodedata
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import platformdirs

from console import data_files
from console.language.code_pages import codec_named
from console.language.faults import InputError, Report, suggestion
from console.language.textfile import decode, read_bytes, read_text

MOST_FILES = 20_000
KINDS = ("display", "background", "symbols", "procedure", "prompts", "scenario", "panel", "svg", "png")
_ENCODING = re.compile(r"""^[ \t\xa0]*["']?encoding["']?[ \t\xa0]*=[ \t\xa0]*["']*([^"'#\n]*)""", re.I | re.M)


def examples() -> list[str]:
    return sorted(path.parent.name for path in data_files.EXAMPLES.glob("*/plant.toml"))


def locate(plant: str) -> Path:
    """The folder that PLANT means on the command line: a path, else a shipped example."""
    path = Path(plant).expanduser()
    if path.name.casefold() == "plant.toml" and path.is_file():
        path = path.parent
    if path.is_dir() and any(name.casefold() == "plant.toml" for name in os.listdir(path)):
        return path.resolve()
    if plant.casefold() in examples():
        return data_files.EXAMPLES / plant.casefold()
    if path.is_dir():
        raise InputError(f"{plant} is not a plant: it has no plant.toml; `opconsole new FOLDER` makes a plant")
    hint = suggestion(plant, examples()) or f"; the examples are: {', '.join(examples())}"
    raise InputError(f"no plant folder or example {plant}{hint}")


def is_example(folder: Path) -> bool:
    return folder.parent == data_files.EXAMPLES


def default_data_folder(folder: Path) -> Path:
    """Two plants whose folders share a name must not share data, so the path's hash is part of the name."""
    suffix = "" if is_example(folder) else "-" + hashlib.sha256(os.fsencode(folder)).hexdigest()[:8]
    return platformdirs.user_data_path("opconsole", appauthor=False) / f"{folder.name}{suffix}"


def _kind_and_name(path: Path) -> tuple[str, str]:
    return path.suffix[1:].casefold(), unicodedata.normalize("NFC", path.stem).casefold()


class PlantFolder:
    """All of a plant's files are read through this class. It opens no path that leads out of the folder."""

    def __init__(self, root: Path, report: Report) -> None:
        self.root = root.resolve()
        self._files: dict[str, dict[str, Path]] = {kind: {} for kind in KINDS}
        self._top = {path.name.casefold(): path for path in sorted(self.root.iterdir())}
        self.ambiguous: dict[tuple[str, str], str] = {}
        self._scan(report)

    def _scan(self, report: Report) -> None:
        seen = 0
        for directory, folders, files in os.walk(self.root):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            seen += len(files) + 1
            if seen > MOST_FILES:
                report.add("plant.toml", 1, f"the plant's folder holds more than the limit of {MOST_FILES} files")
                return
            for path in (Path(directory, name) for name in sorted(files) if not name.startswith((".", "~$"))):
                kind, name = _kind_and_name(path)
                if kind == "txt" and Path(name).suffix[1:] in KINDS:
                    report.add(self.name_of(path), 1, "is not read; take .txt off its name", note=True)
                elif kind in KINDS and (first := self._files[kind].setdefault(name, path)) != path:
                    message = f"{self.name_of(path)} and {self.name_of(first)} have one name; rename one"
                    self.ambiguous[kind, name] = message
                    if kind not in ("svg", "png"):  # pictures matter only once a display asks for them
                        report.add(self.name_of(path), 1, message)

    @property
    def paths(self) -> dict[tuple[str, str], Path]:
        """The path of each file, by its kind and name."""
        return {(kind, name): path for kind, files in self._files.items() for name, path in files.items()}

    @cached_property
    def encoding(self) -> str:
        """The codec that plant.toml names, or "". It is found without parsing, as plant.toml may use that codec too."""
        with suppress(InputError):  # reading the settings reports it
            data = self.content(self.top("plant.toml") or self.root / "plant.toml")
            text = decode(data if b"\0" in data else re.sub(rb"[\x80-\xff]", b" ", data))[0]
            if found := _ENCODING.search(re.split(r"(?m)^[ \t]*\[", text)[0]):
                return codec_named(found[1].strip())
        return ""

    def key_of(self, path: Path) -> tuple[str, str] | None:
        return key if (key := _kind_and_name(path))[0] in KINDS else None

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def names(self, kind: str) -> list[str]:
        return sorted(self._files[kind])

    def find(self, kind: str, name: str) -> Path | None:
        """The file of that kind and name. Raises if there are two."""
        if message := self.ambiguous.get((kind, name.casefold())):
            raise InputError(message)
        return self._files[kind].get(name.casefold())

    def top(self, name: str) -> Path | None:
        return self._top.get(name)

    def inside(self, path: Path) -> Path:
        """Resolves a path. Raises InputError unless it is a file inside the plant's folder."""
        resolved = Path(os.path.realpath(self.root / path))
        if not resolved.is_relative_to(self.root):
            raise InputError(f"{path.name} leads outside the plant's folder")
        if not resolved.is_file():
            raise InputError(f"no file {path.name} in the plant's folder")
        return resolved

    def content(self, path: Path) -> bytes:
        return read_bytes(self.inside(path))

    def read(self, path: Path, report: Report) -> str:
        return read_text(self.inside(path), self.name_of(path), report, encoding=self.encoding)
