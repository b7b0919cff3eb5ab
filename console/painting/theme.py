"""The day and night themes."""

import tomllib

from PySide6.QtGui import QColor

from console import data_files
from console.graphics.shapes import PURE_COLOURS


class Theme(dict[str, QColor]):
    """Colours by name in capitals. It also takes #rrggbb."""

    def __init__(self, name: str) -> None:
        table = tomllib.loads((data_files.RESOURCES / "themes" / f"{name}.toml").read_text(encoding="utf-8"))
        super().__init__({key.upper(): QColor(value) for key, value in {**table, **PURE_COLOURS}.items()})
        self.name = name

    def __missing__(self, key: str) -> QColor:
        return QColor(key)
