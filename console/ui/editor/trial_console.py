"""A console for trying what is being edited. It has a copy of the plant, in which all equipment is simulated."""

import shutil
import tempfile
from pathlib import Path

from console.editing.project import Project
from console.language.atomic_files import save_file
from console.language.faults import InputError, Report
from console.modules.pipeline import Setup
from console.plant.catalog import check_catalog, load_catalog
from console.plant.display_files import file_stamps
from console.plant.folder import PlantFolder
from console.plant.plant import load_plant, offline
from console.ui.window.main_window import Window


class TrialConsole:
    def __init__(self, project: Project, *, sound: bool = True) -> None:
        self._project, self._sound = project, sound
        self.window: Window | None = None
        self._folder: Path | None = None
        self._written: dict[str, str] = {}

    def follow(self) -> None:
        """Writes the edits into the copy, whose console reloads them."""
        for document in self._project.documents.values():
            if self._folder and self._written.get(document.name, document.saved) != document.text:
                self._written[document.name] = document.text
                save_file(self._folder / "plant" / document.name, document.text.encode(errors="replace"))

    def open(self, line: str) -> None:
        """Starts a new console on a fresh copy of the plant, and gives it that command."""
        self.close()
        self._folder, project = Path(tempfile.mkdtemp(prefix="opconsole-")), self._project
        root, report, source = self._folder / "plant", Report(), PlantFolder(project.root, Report())
        model = project.compiled()[0].plant.settings.simulator.model
        try:
            models = [source.root / model] if model else []
            for path in {*map(Path, file_stamps(source.root)), *source.paths.values(), *models}:
                save_file(root / source.name_of(path), source.content(path))
            self.follow()
            plant = load_plant(root, report)
            report.raise_first()
        except InputError:
            self.close()
            raise
        catalog = load_catalog(offline(plant), report)
        check_catalog(catalog, report)
        self.window = window = Window(Setup(catalog, self._folder / "data", sound=self._sound, offline=True))
        window.setWindowTitle(f"{plant.name}, simulated for the editor – opconsole")
        window.resize(window.screen().availableSize().boundedTo(window.size().expandedTo(window.screen().size() * 0.8)))
        window.ready.connect(lambda: window.submit(line))
        window.left.connect(lambda _: window.close() if window.session.trouble else self.close())
        window.show()
        window.start()

    def close(self) -> None:
        window, folder, self.window, self._folder, self._written = self.window, self._folder, None, None, {}
        if window:
            window.stop()
            window.second.hide()
            window.hide()
            window.deleteLater()
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
