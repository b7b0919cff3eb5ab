"""Saves the edited files, and asks the user about any conflict."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from console.editing.document import ChangedOnDisk, Document, NeedsUnicode
from console.editing.project import Project
from console.plant.folder import is_example


def ask(parent: QWidget, question: str, *answers: str) -> str:
    """Returns the chosen answer, or an empty string for Cancel."""
    box = QMessageBox(QMessageBox.Icon.Question, "opconsole", question, QMessageBox.StandardButton.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = {box.addButton(answer, QMessageBox.ButtonRole.AcceptRole): answer for answer in answers}
    box.setDefaultButton(QMessageBox.StandardButton.Cancel)
    box.exec()
    return next((answer for button, answer in buttons.items() if button == box.clickedButton()), "")


def save_all(parent: QWidget, project: Project) -> bool:
    """Returns whether all was saved, or raises InputError. Displays are saved last, after the files that they use."""
    if is_example(project.root) and any(document.path.is_relative_to(project.root) for document in project.modified):
        title = "An example is saved as a plant of your own: name its folder"
        wanted = str(Path.cwd() / f"my-{project.root.name}")
        if not (folder := QFileDialog.getSaveFileName(parent, title, wanted)[0]):
            return False
        project.move_to(Path(folder))
    displays_last = sorted(project.modified, key=lambda document: document.path.suffix == ".display")
    return all(_save(parent, project, document) for document in displays_last)


def _save(parent: QWidget, project: Project, document: Document) -> bool:
    overwrite = as_utf8 = False
    while True:
        try:
            document.save(overwrite=overwrite, as_utf8=as_utf8)
            return True
        except ChangedOnDisk as error:
            answer = ask(parent, f"{error}.", "Overwrite it", *["Take the one on the disk"] * document.path.exists())
            if answer.startswith("Take"):
                project.take_from_disk(document)
            if not (overwrite := answer == "Overwrite it"):
                return bool(answer)
        except NeedsUnicode as error:
            if as_utf8:
                raise
            if not (as_utf8 := bool(ask(parent, f"{error}.", "Save it as UTF-8"))):
                return False
