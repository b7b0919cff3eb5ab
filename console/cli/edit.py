"""`opconsole edit`: the editor of displays and procedures."""

import signal
import sys
from types import TracebackType
from typing import Annotated

import typer

from console import memory_tuning
from console.cli.support.arguments import PlantArgument, data_folder, open_catalog
from console.language.faults import Report, unknown


def edit(
    plant: PlantArgument,
    file: Annotated[str | None, typer.Argument(metavar="[FILE]", help="The display or procedure to open.")] = None,
) -> None:
    """Edit a plant's displays and procedures. The editor never connects to equipment."""
    from console.editing.project import Project
    from console.plant.folder import is_example
    from console.ui.editor.window import Editor
    from console.ui.window.application import show_on_screen, start_qt

    catalog = open_catalog(plant, Report())
    root = catalog.plant.folder.root
    learned = sorted(data_folder(root, None).glob("procedures/*.procedure")) if is_example(root) else []
    keys = Project(catalog, learned).keys
    wanted = (file or "").casefold().replace("\\", "/").rpartition("/")[2]
    first = next((key for key in keys if wanted in (key[1], f"{key[1]}.{key[0]}")), None)
    if file and first is None:
        raise unknown("file", file, [f"{name}.{kind}" for kind, name in keys])
    application = start_qt(on_screen=True)
    application.setCursorFlashTime(1000)
    editor = Editor(catalog, first, learned)

    def on_exception(kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
        editor.say(f"That failed ({kind.__name__}: {error}). Your text is intact, and can be saved.")

    sys.excepthook = on_exception
    signal.signal(signal.SIGINT, lambda *_: editor.close())
    show_on_screen(editor, kiosk=False)
    memory_tuning.end()
    editor.start()
    try:
        application.exec()
    finally:
        editor.stop()
