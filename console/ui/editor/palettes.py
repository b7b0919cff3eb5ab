"""The lists from which things are dragged onto the canvas: the parameters, and the symbols."""

from collections.abc import Iterable
from contextlib import suppress

from PySide6.QtCore import QPoint, QSize, QSortFilterProxyModel, Qt, Signal
from PySide6.QtGui import QIcon, QMouseEvent, QPainter, QPixmap, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import QLineEdit, QListView, QVBoxLayout, QWidget

from console.editing.symbol_choice import size_of
from console.graphics.artwork import Artwork
from console.graphics.drawing import DrawingError, draw_symbol
from console.graphics.shapes import MAIN_SCREEN, Box, extent
from console.graphics.symbol_variables import fixed_values, reading_values
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.readings import Quality, Reading
from console.painting.painter import ShapePainter
from console.ui.controls.kit import Kit

NAME = Qt.ItemDataRole.UserRole
ICON = QSize(84, 56)
_SAMPLE = Parameter("VALUE", "sim", units="%", decimals=0, min=0, max=100, lo=15, hi=85, priority=2)


class _List(QListView):
    """This list follows the drag itself, since the system's drag and drop does not work with a finger everywhere."""

    dragged = Signal(str, QPoint)  # in the screen's coordinates
    dropped = Signal(str, QPoint)
    _held = ""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._held = self.indexAt(event.position().toPoint()).data(NAME) or ""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held:
            self.dragged.emit(self._held, self.viewport().mapToGlobal(event.position().toPoint()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        held, self._held = self._held, ""
        if held:
            self.dropped.emit(held, self.viewport().mapToGlobal(event.position().toPoint()))


class Palette(QWidget):
    def __init__(self, hint: str, *, with_icons: bool = False) -> None:
        super().__init__()
        self.view, self._model, search_filter = _List(), QStandardItemModel(self), QSortFilterProxyModel(self)
        search_filter.setSourceModel(self._model)
        search_filter.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.view.setModel(search_filter)
        self.view.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.view.setUniformItemSizes(True)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if with_icons:
            self.view.setViewMode(QListView.ViewMode.IconMode)
            self.view.setMovement(QListView.Movement.Static)
            self.view.setResizeMode(QListView.ResizeMode.Adjust)
            self.view.setIconSize(ICON)
            self.view.setGridSize(ICON + QSize(10, 30))
            self.view.setStyleSheet("font-size: 13px")
        search = QLineEdit(placeholderText=hint, clearButtonEnabled=True)
        search.textChanged.connect(search_filter.setFilterFixedString)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(search)
        layout.addWidget(self.view)

    def fill(self, entries: Iterable[tuple[str, str, QIcon]]) -> None:
        """Each entry has a name, a text and a picture."""
        items = []
        for name, text, icon in entries:
            items.append(QStandardItem(icon, text))
            items[-1].setData(name, NAME)
        self._model.clear()
        self._model.appendColumn(items)

    @property
    def current(self) -> str:
        return "".join(index.data(NAME) for index in self.view.selectionModel().selectedIndexes())


def parameter_entries(parameters: Parameters) -> Iterable[tuple[str, str, QIcon]]:
    none = QIcon()
    for parameter in parameters:
        about = (
            " · ".join(filter(None, (parameter.description, parameter.units, "writable" * parameter.writable)))
            or parameter.type.value
        )
        yield parameter.name, f"{parameter.name}\n{about}", none


def symbol_entries(artwork: Artwork, kit: Kit) -> Iterable[tuple[str, str, QIcon]]:
    for symbol in sorted(artwork.symbols.values(), key=lambda symbol: symbol.name):
        if symbol.broken:
            continue
        given = {**fixed_values(_SAMPLE), **reading_values(_SAMPLE, Reading(62.0, Quality.GOOD, 0))}
        values = {**symbol.starting_values(), **given, "alarm": 2.0 * (symbol.name == "ALARM"), **symbol.defaults}
        values.update({"label": symbol.name.capitalize()} if symbol.name in ("BUTTON", "LABEL", "ROW", "CARD") else {})
        picture = QPixmap(ICON * 2)
        picture.fill(kit.theme["PAGE"])
        with suppress(DrawingError):
            drawn = draw_symbol(symbol, values, artwork).shapes
            shapes = [shape for shape in drawn if shape.style.device == MAIN_SCREEN]
            if drawn and not shapes:
                continue  # it belongs on the side monitor
            box = extent(shapes) or Box(0, 0, *size_of(symbol))
            scale = min((picture.width() - 16) / max(box.w, 1), (picture.height() - 16) / max(box.h, 1), 2)
            x, y = picture.width() / 2 - (box.x + box.w / 2) * scale, picture.height() / 2 - (box.y + box.h / 2) * scale
            with QPainter(picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                ShapePainter(kit.theme, kit.faces, scale, (box.w, box.h)).paint(painter, shapes, x, y, lit=True)
        icon = QIcon(picture)
        icon.addPixmap(picture, QIcon.Mode.Selected)
        yield symbol.name, symbol.name, icon
