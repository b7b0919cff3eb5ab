"""Finds the symbols, examples and resources that come with the program."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries these folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

SYMBOLS = _ROOT / "symbols"
EXAMPLES = _ROOT / "displays"
RESOURCES = _ROOT / "resources"
