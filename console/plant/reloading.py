"""Notices files that have been saved while the console runs, and loads those that have no new fault."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from console.language.faults import Fault, InputError, Report
from console.plant.catalog import Catalog, check_displays, with_display_files
from console.plant.display_files import DISPLAY_KINDS, Key, file_stamps
from console.plant.folder import PlantFolder


@dataclass
class Reload:
    """What one look at the folder found. `taken` names the files that were loaded."""

    catalog: Catalog  # with the displays that are to be shown from now on
    taken: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    kept: bool = False  # a file was refused, so its last good version stays
    needs_restart: list[str] = field(default_factory=list)  # files that are read only at the start


class Reloader:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._root = catalog, catalog.plant.folder.root
        self._taken = self._seen = catalog.stamps
        self._broken: set[str] = set()  # the procedures whose files have a fault
        self._refused: set[Key] = set()  # these files are tried again after each change, which may fix them

    @property
    def settling(self) -> bool:
        return self._seen != self._taken

    def look(self) -> Reload | None:
        """Looks for changes. A change counts only when two looks agree, so a half-written file is never loaded."""
        before, self._seen = self._seen, file_stamps(self._root)
        if self._seen != before or not self.settling:
            return None
        taken, self._taken = self._taken, self._seen
        paths = [Path(path) for path in sorted({*taken, *self._seen}) if taken.get(path) != self._seen.get(path)]
        try:
            folder = PlantFolder(self._root, Report())
        except OSError:
            return None
        keys = {key: folder.name_of(path) for path in paths if (key := folder.key_of(path))}
        reload = Reload(
            self._catalog, needs_restart=[p.name for p in paths if p.parent == self._root and not folder.key_of(p)]
        )
        if drawn := [key for key in keys if key[0] in DISPLAY_KINDS]:
            self._reload_displays(drawn, folder, reload)
        self._reload_procedures({name: file for (kind, name), file in keys.items() if kind == "procedure"}, reload)
        self._catalog.stamps = reload.catalog.stamps = self._taken
        self._catalog = reload.catalog
        return reload if reload.taken or reload.faults or reload.needs_restart else None

    def _reload_displays(self, changed: list[Key], folder: PlantFolder, reload: Reload) -> None:
        waiting = sorted({*changed, *self._refused})
        self._refused = set(waiting)
        if not self._try_files(waiting, folder, reload) and waiting[1:]:
            reload.faults, reload.kept = [], False
            for key in waiting:
                self._try_files([key], folder, reload, quietly=key not in changed)

    def _try_files(self, keys: Collection[Key], folder: PlantFolder, reload: Reload, *, quietly: bool = False) -> bool:
        """Loads the files unless that breaks a good one. A file that was never good is loaded with its faults."""
        old, report = reload.catalog, Report()
        new = with_display_files(old, old.files.with_files_from(keys, folder), report)
        check_displays(new, report)
        files = [
            folder.name_of(folder.paths.get(key) or old.files.paths.get(key) or folder.root / key[1]) for key in keys
        ]
        known = {(fault.file, fault.message) for fault in old.faults}
        new_faults = [fault for fault in report.faults if (fault.file, fault.message) not in known]
        pairs = list(zip(keys, files, strict=True))
        new_faults += [Fault(file, 1, folder.ambiguous[key]) for key, file in pairs if key in folder.ambiguous]
        good = {file for key, file in pairs if key in old.files.paths}
        good -= {fault.file for fault in old.faults}
        blocking = [fault for fault in new_faults if fault.file in good or fault.file not in files]
        if not quietly:
            reload.faults += blocking or [fault for fault in report.faults if fault.file in files]
        if blocking:
            reload.kept |= not quietly
            return False
        new.faults, reload.catalog = report.faults, new
        reload.taken += files
        self._refused -= set(keys)
        return True

    def _reload_procedures(self, files: dict[str, str], reload: Reload) -> None:
        procedures = reload.catalog.procedures
        procedures.rescan()
        for name, file in files.items():
            before = procedures.good.get(name)
            with suppress(InputError):  # the file has been deleted
                source, faults = procedures.checked_version(name, reload.catalog.library)
                reload.faults += faults
                reload.kept |= bool(faults and before)
                if faults:
                    self._broken.add(name)
                elif source != before or name in self._broken:
                    self._broken.discard(name)
                    reload.taken.append(file)
