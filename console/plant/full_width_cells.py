"""Reads the full-width cells of the parameter list. Names, states and text keep the characters that they were given."""

import re

from console.language.full_width import Spellings, narrow
from console.plant.settings import Settings
from console.plant.table_rows import Cells

_AS_WRITTEN = ("name", "units", "description", "advice", "pattern", "states", "was")
_ASCII_ADDRESSES = ("modbus", "modbus+rtu", "tcu", "ca", "serial")
_NAME_IN_EXPRESSION = re.compile(r"""(?<=[\[［])[^\]］]+|"[^"]*"|'[^']*'|[\w.．]+|.""")
_CODE = re.compile(r"\s*[+-]?(?:0[xX][0-9a-fA-F]+|0[bB][01]+|[0-9]+)\s*=")


def narrow_cells(rows: list[Cells], settings: Settings | None) -> None:
    if all(cell.isascii() for row in rows for cell in row.values()):
        return
    for row in rows:
        for column in row.keys() & {"states", "was"}:
            row[column] = _with_narrow_bars(row[column])
        if "states" in row:
            row["states"] = "|".join(map(_with_narrow_code, row["states"].split("|")))
    names = [row["name"] for row in rows if "name" in row]
    parameters, words = Spellings(names), Spellings([*(state for row in rows for state in _states(row)), *names])
    links = settings.links if settings else {}
    link_names = Spellings(links)
    for row in rows:
        link = link_names.read(row.get("link", ""))
        scheme = links[link.casefold()].scheme if link.casefold() in links else ""
        is_text = narrow(row.get("type", "")).casefold() == "text"
        for column, cell in row.items():
            if column in _AS_WRITTEN or (is_text and column in ("initial", "invalid")):
                continue
            if column == "link":
                row[column] = link
            elif column in ("readback", "parent"):
                row[column] = parameters.read(cell)
            elif column in ("initial", "alarm_on"):
                row[column] = Spellings(_states(row)).read(cell)
            elif column == "simulate" or (column == "address" and link.casefold() == "calc"):
                row[column] = _expression(cell, words)
            else:
                row[column] = _address(cell, scheme) if column in ("address", "write") else narrow(cell)


def _with_narrow_bars(text: str) -> str:
    return text if "|" in text else text.replace("｜", "|")


def _with_narrow_code(state: str) -> str:
    code = _CODE.match(narrow(state))
    return code[0] + state[code.end() :] if code else state


def _states(row: Cells) -> list[str]:
    parts = row["states"].split("|") if "states" in row else []
    return [(part.partition("=")[2] if _CODE.match(part) else part).strip() for part in parts]


def _expression(text: str, words: Spellings) -> str:
    def read(found: re.Match[str]) -> str:
        word = found[0]
        if word[0] in "\"'" or (word.isascii() and not word[0].isalpha()):
            return word
        is_number = re.fullmatch(r"[0-9.]+", narrow(word)) and text[: found.start()][-1:] not in ("[", "［")
        return narrow(word) if is_number else words.read(word)

    return text if text.isascii() else _NAME_IN_EXPRESSION.sub(read, text)


def _address(text: str, scheme: str) -> str:
    """A topic, a node's string id or a plug-in's address can really hold full-width characters."""
    if scheme == "opc.tcp":
        found = re.fullmatch(r"(?:ns=\d+;|nsu=([^;]+);)?(?:s=(.+)|.*)", narrow(text))
        assert found
        typed_wide = not re.match(r"(nsu?=[^;]+;)?[isgb]=", text)
        kept = {at for group in (1, 2) for at in range(*found.span(group)) if not typed_wide}
        return "".join(character if at in kept else narrow(character) for at, character in enumerate(text))
    return narrow(text) if scheme in _ASCII_ADDRESSES else text
