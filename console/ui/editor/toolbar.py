"""The editor's look, and its bars of keys."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QLabel, QMainWindow, QMenu, QToolBar, QToolButton, QWidget

from console.painting.theme import Theme

_STYLE = """
QWidget {{ font-family: Roboto; font-size: 15px; color: {INK} }}
QPlainTextEdit {{ font-family: monospace; font-size: 14px; background: {WELL}; border: none }}
QMainWindow, QDialog, QScrollArea, QScrollArea > QWidget > QWidget, QStatusBar {{ background: {PANEL} }}
QScrollArea, QTabWidget::pane {{ border: none }}
QSplitter::handle {{ background: {EDGE} }}
QToolBar {{ background: {PANEL}; border: none; border-bottom: 1px solid {EDGE}; spacing: 4px; padding: 5px }}
QToolBar#top {{ background: {BAR}; border: none }}
QToolBar::separator {{ width: 14px; background: transparent }}
QToolButton {{ background: {WELL}; border: 1px solid {EDGE}; border-radius: 5px; padding: 6px 7px }}
QToolButton:checked, QToolButton:pressed {{ background: {OUTLINE}; color: {PANEL} }}
QToolButton:disabled {{ background: {PANEL}; color: {ZONE} }}
QToolButton::menu-indicator {{ image: none }}
#top QToolButton {{ background: {BAR_KEY}; color: {BAR_TEXT}; border: none; font-weight: bold; padding: 8px 10px }}
#top QToolButton:disabled {{ background: {BAR_BLANK}; color: {PIPE} }}
#top QToolButton#chief:enabled {{ background: {ACCENT} }}
#top QLabel {{ color: {BAR_TEXT}; font-size: 19px; font-weight: bold; padding: 0 10px }}
QLabel#heading {{ font-size: 17px; font-weight: bold; padding: 4px 0 }}
QLineEdit, QComboBox {{ min-height: 26px }}
Entry[plain="true"] {{ background: white; border: 1px solid {ZONE}; border-radius: 2px; padding-left: 2px }}
Entry[plain="true"]::drop-down {{ width: 0; border: none }}
QListView {{ background: {WELL}; border: 1px solid {EDGE}; outline: none }}
QListView::item {{ padding: 4px 6px }}
QListView::item:selected, QMenu::item:selected {{ background: {BAND}; color: {INK} }}
QTabBar::tab {{ background: {PANEL}; padding: 9px 14px; border-bottom: 3px solid {EDGE}; color: {MUTED} }}
QTabBar::tab:selected {{ color: {INK}; border-bottom-color: {ACCENT} }}
"""


_SMALL = """
QWidget, #top QLabel { font-size: 13px }
QToolButton, #top QToolButton { padding: 6px 3px }
QToolBar::separator { width: 4px }
QTabBar::tab { padding: 8px 9px }
"""


def style_sheet(theme: Theme, *, small: bool) -> str:
    return _STYLE.format(**{name: colour.name() for name, colour in theme.items()}) + _SMALL * small


class Toolbar(QToolBar):
    """A toolbar that also stores each of its keys in `keys`, by label."""

    def __init__(self, window: QMainWindow, keys: dict[str, QAction], name: str = "") -> None:
        super().__init__(window, movable=False)
        self.setObjectName(name)
        self._keys = keys
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        window.addToolBarBreak()
        window.addToolBar(self)

    def _action(self, label: str, call: Callable[[], object], shortcut: str) -> QAction:
        action = self._keys[label] = QAction(label, self)
        action.triggered.connect(lambda: call())
        action.setShortcuts([QKeySequence(sequence) for sequence in shortcut.split()])
        action.setToolTip(f"{label} ({shortcut.split()[0]})" if shortcut else label)
        return action

    def key(self, label: str, call: Callable[[], object], shortcut: str = "", *, checkable: bool = False) -> QAction:
        self.addAction(action := self._action(label, call, shortcut))
        action.setCheckable(checkable)
        return action

    def menu(self, label: str, entries: Iterable[tuple[str, Callable[[], object], str]]) -> None:
        menu, button = QMenu(self), QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setText(label)
        for entry in entries:
            menu.addAction(action := self._action(*entry))
            self.window().addAction(action)
        button.setMenu(menu)
        self._keys[label] = self.addWidget(button)

    def text(self, text: str) -> QWidget:
        self.addWidget(label := QLabel(text, textFormat=Qt.TextFormat.PlainText))
        return label
