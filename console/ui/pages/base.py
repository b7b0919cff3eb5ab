"""What every page is built on, and how the window finds the pages.

To add a page, put a subclass of `WindowPage` in a new file of this folder. Then add its name to the `PAGE` command in
resources/commands.toml. Every file here is imported at launch, so import a slow library only where it is used.
"""

import importlib
import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from console.modules.alarm_cache import ChangedLimit
from console.plant.plant import Plant
from console.protocol.messages import Alarm
from console.ui.controls.canvas import Canvas
from console.ui.controls.kit import Kit, PartWithTargets
from console.ui.input.router import InputRouter
from console.ui.session import Session


@dataclass(frozen=True)
class PageContext:
    """The parts of the console that a page may use."""

    plant: Plant
    session: Session  # its `pipeline` has the readings, the alarms and the modules' buffers
    inputs: InputRouter
    canvas: Canvas  # shows the display that the page covers


@dataclass(frozen=True)
class AlarmsInView:
    """A message for the pages: the alarms of the live plant, the test or the replay, whichever is on screen."""

    alarms: Sequence[Alarm]
    changed_limits: Sequence[ChangedLimit]
    can_change: bool  # false in a replay


class WindowPage(PartWithTargets):
    """A page of the window. It places its keys in `arrange`, and paints itself in `draw`."""

    name: ClassVar[str]  # in capitals, as in `PAGE name`
    title: ClassVar[str]  # shown in the header
    header_key: ClassVar[str] = ""  # the label of the header's key that is lit while the page is open
    messages: ClassVar[tuple[type, ...]] = ()  # the classes of the messages that `receive` is given
    open_requested = Signal(str)  # a page emits its name to open itself

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit)
        self.context = context
        self.hide()

    def receive(self, message: Any) -> None:
        """Takes one of the page's `messages`, whether the page is open or not."""

    def refresh(self) -> None:
        """Called when the page opens, and then four times a second until it closes."""

    def set_open(self, is_open: bool) -> None:
        """Called when the page opens or closes. The open page is called again when the console restarts."""
        self.setVisible(is_open)


def page_classes() -> dict[str, type[WindowPage]]:
    """Imports each file of this folder, and returns the classes of the pages by name."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")
    classes = WindowPage.__subclasses__()
    for page in classes:
        classes += page.__subclasses__()
    pages = {page.name: page for page in classes}
    assert len(pages) == len(classes), "two pages have the same name"
    return pages
