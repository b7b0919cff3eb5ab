"""The part of an MQTT address after the #, which leads to one field of a JSON payload."""

import json
import re
from contextlib import suppress
from typing import Any

from console.language.device_text import printable_text
from console.language.faults import shorten

Path = tuple[str | int, ...]  # keys, and places in lists
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_STEP = re.compile(rf"({_QUOTED}|[^.]*?)((?:\[-?[0-9]{{1,9}}\]){{0,32}})(?:\.(?!$)|$)")


def possible_paths(text: str) -> tuple[Path, ...]:
    """The paths that the text can mean. A key may itself hold brackets or quotes, and that meaning comes first."""
    literal: Path = tuple(text.split("."))
    return tuple(dict.fromkeys(path for path in (literal if all(literal) else (), _steps(text)) if path))


def _steps(text: str) -> Path:
    steps: list[str | int] = []
    position = 0
    while position < len(text):
        if not (found := _STEP.match(text, position)) or not (found[1] or found[2]):
            return ()
        try:
            steps += [json.loads(found[1]) if re.fullmatch(_QUOTED, found[1]) else found[1]] * bool(found[1])
        except ValueError:
            return ()
        steps += map(int, re.findall("-?[0-9]+", found[2]))
        position = found.end()
    return tuple(steps)


def spell(path: Path) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{_spell_key(step)}" for step in path).removeprefix(".")


def _spell_key(key: str) -> str:
    if key.isprintable() and re.fullmatch(r'[^\s."\[\]]+(?: [^\s."\[\]]+)*', key):
        return key
    # A cell of the parameter list may lose repeated spaces.
    return json.dumps(key, ensure_ascii=not key.isprintable()).replace("  ", " \\u0020")


def pick(document: Any, paths: tuple[Path, ...]) -> tuple[Any, Path]:
    """The item, and the first of the paths that leads to one. Raises ValueError with the cause."""
    for path in paths:
        with suppress(LookupError, ValueError):
            return _follow(document, path), path
    raise ValueError(f"the payload has no field {spell(paths[-1])}{_hint(document, paths[-1])}")


def _follow(item: Any, path: Path) -> Any:
    for step in path:
        if not isinstance(item, list | dict):
            raise LookupError(step)
        item = item[int(step)] if isinstance(item, list) else item[step]
    return item


def _hint(document: Any, path: Path) -> str:
    """Returns advice if the path would have matched with a dotted key in quotes."""
    for start in range(len(path)):
        for end in range(start + 2, min(start + 8, len(path)) + 1):
            joined = (*path[:start], ".".join(map(str, path[start:end])), *path[end:])
            with suppress(LookupError, ValueError):
                _follow(document, joined)
                return f"; a key with a dot needs quotes, as in #{shorten(printable_text(spell(joined)), 80)}"
    return ""


def wrap(item: Any, path: Path) -> Any:
    """The document that holds only this item. Raises ValueError if other items would have to be made up."""
    for step in reversed(path):
        if isinstance(step, int) and step:
            raise ValueError(
                f"a command to [{step}] would have to fill the other places of the list; give write a field of its "
                'own, or put a key that has brackets in quotes, as in #"out[1]"'
            )
        item = [item] if isinstance(step, int) else {step: item}
    return item
