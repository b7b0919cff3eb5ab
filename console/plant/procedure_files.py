"""A plant's procedures as they are on disk now, and the saving of learned ones."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from console.language.atomic_files import write_atomically
from console.language.command_library import Library
from console.language.faults import Fault, InputError, Report, unknown
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.plant.folder import PlantFolder, is_example
from console.procedures.compiler import Compiler, Source

FOLDER = "procedures"


class ProcedureFiles(Collection[str]):
    """The names of the procedures. A shipped example's learned ones are in the data folder, and come first."""

    def __init__(self, folder: PlantFolder, parameters: Parameters, selected: Mapping[str, str]) -> None:
        self.selected = dict(selected)  # what SELECT has given
        self.under_way: set[str] = set()  # the running procedures, which take commands even if their file is gone
        self.good: dict[str, Source] = {}  # the last version of each that had no fault
        self.selectable = dict(selected)
        self._parameters, self._roots = parameters, [folder.root]
        self._folders = [folder]
        self._names = folder.names("procedure")

    def use_data_folder(self, data: Path) -> None:
        if is_example(self._roots[-1]):
            self._roots = [data / FOLDER, self._roots[-1]]
        self.rescan()

    def rescan(self) -> None:
        folders = [PlantFolder(root, Report()) for root in self._roots if root.is_dir()]
        self._folders, self._names = folders, sorted({name for folder in folders for name in folder.names("procedure")})

    def __contains__(self, name: object) -> bool:
        if name not in self._names:
            self.rescan()  # it may have been written since
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def _find(self, name: str) -> tuple[PlantFolder, Path]:
        for folder in self._folders:
            if path := folder.find("procedure", name):
                return folder, path
        raise unknown("procedure", name, self._names)

    def read(self, name: str) -> Source:
        folder, path = self._find(name)
        file = folder.name_of(path)
        try:
            return Source(file, folder.read(path, Report()))
        except InputError as error:
            raise InputError(f"{file}:{error.line or 1}: {error}") from None

    def faults_of(self, name: str, source: Source, library: Library) -> list[Fault]:
        """Compiles this source of the procedure, and returns the faults in its own file."""
        report = Report()
        with report.at(source.file):
            compiler = Compiler(
                library, lambda other: source if other == name else self.read(other), self.selectable, report, True
            )
            compiler.program(name, {})
        return [fault for fault in report.faults if fault.file == source.file]

    def checked_version(self, name: str, library: Library) -> tuple[Source, list[Fault]]:
        """Returns the version that would run, and the file's faults. A faulty edit leaves the last good version."""
        (folder, path), report = self._find(name), Report()
        source = Source(folder.name_of(path), "")
        with report.at(source.file):
            source = Source(source.file, folder.read(path, Report()))
        faults = report.faults or ([] if source == self.good.get(name) else self.faults_of(name, source, library))
        if not faults:
            self.good[name] = source
        elif name not in self.good:
            report.raise_first()
        return self.good.get(name, source), faults

    def missing(self, command: str, arguments: Mapping[str, Any]) -> list[tuple[str, Parameter | None]]:
        """The arguments that a RUN or a REHEARSE still lacks, each with the parameter that it is a value of."""
        if command not in ("run", "rehearse") or arguments["name"] in self.under_way:
            return []
        try:
            source = self.read(arguments["name"])
        except InputError:
            return []  # starting it will say why
        given = {*self.selected, *source.defaults, *arguments.get("pairs", ())}
        return [(name, source.subject_of(name, self._parameters)) for name in source.variables if name not in given]

    def save(self, name: str, text: str, *, replace: bool) -> Path:
        """Saves a procedure. A replaced file keeps its path. A shipped file is never written: the new one hides it."""
        self.rescan()
        path = (self._roots[0] if self._roots[1:] else self._roots[0] / FOLDER) / f"{name}.procedure"
        try:
            if name in self._names:
                folder, existing = self._find(name)
                path = path if is_example(folder.root) else folder.inside(existing)
                if not replace:
                    raise FileExistsError
            write_atomically(path, text.encode(), replace=replace)
        except FileExistsError:
            raise InputError(f"there is already a procedure {name}; add REPLACE to overwrite it") from None
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}") from None
        self.rescan()
        self.good[name] = self.read(name)
        return path
