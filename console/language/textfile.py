"""Reads a text file however an editor or a spreadsheet saved it."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from console.language.faults import InputError, Report

MOST_BYTES = 16 * 2**20
MOST_LINE_LENGTH = 4000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BEHIND_MARKS = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")
_LATIN = ("cp1252", "cp850", "mac_roman", "cp1250", "cp437")
_OTHER_SCRIPTS = ["gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1253", "cp1255", "cp1256", "cp866", "koi8_r"]
_UNITS = re.compile(r"°[CFK]\b|(?<![^\0-\x7f])\b(?:(?:[Nckm]?m|ft|in|s)[²³]|µ[A-Za-z]{1,2}\b)")
_ODD = re.compile(r"[^\W\d_][^\w\x00-\x7f’–—\xa0·][^\W\d_]|[a-z][À-ÖØ-Þ]|[^\W\d_][²³¹ºª][^\W\d_]")


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise InputError(f"is larger than the limit of {most // 2**20} MB")
    return data


def decode(data: bytes) -> tuple[str, str]:
    """Returns the text with plain line ends, and the code page if it had to be guessed."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), "") or _unmarked_utf16(data)
    guessed = ""
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        if marked:
            raise InputError(f"is marked as {marked} but is not; save it as UTF-8", line) from None
        if _partly_utf8(data):
            raise InputError(
                "mixes UTF-8 with another encoding on this line; retype it and save as UTF-8", line
            ) from None
        guessed = _code_page(data)
        text = data.decode(guessed)
    if "\0" in text.rstrip("\0"):
        raise InputError("is not a text file")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    return unicodedata.normalize("NFC", re.sub(r"\r*\n|\r", "\n", text)), guessed


def encoding_of(data: bytes) -> tuple[bytes, str]:
    """The mark that it starts with, and the codec for what follows."""
    for mark, codec in zip((mark for mark, _ in _MARKS), _BEHIND_MARKS, strict=True):
        if data.startswith(mark):
            return mark, codec
    return b"", _unmarked_utf16(data) or decode(data)[1] or "utf-8"


def _unmarked_utf16(data: bytes) -> str:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head) or min(even, odd) * 4 > max(even, odd):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _partly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    return len(re.findall("[\xa0-\u017f]", text)) >= text.count("\ufffd")


def _code_page(data: bytes) -> str:
    # Statistics need words. In Latin text the high bytes stand alone, and a unit such as °C says more.
    texts = {name: data.decode(name) for name in (*_LATIN, *_OTHER_SCRIPTS) if _decodes(data, name)}
    units = {name: len(_UNITS.findall(text)) for name, text in texts.items()}
    high = sum(map(len, re.findall(rb"[\x80-\xff]+", data)))
    in_words = sum(map(len, re.findall(rb"(?:[\x80-\xff]{2}[@-~]?){2,}|[\x80-\xff]{3,}", data)))
    likely = [name for name in texts if units[name] == max(units.values())]
    if in_words * 2 > high and (others := [name for name in likely if name in _OTHER_SCRIPTS]):
        from charset_normalizer import from_bytes

        sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
        found = [match.encoding for match in from_bytes(sample, cp_isolation=others) if match.encoding in others]
        return (*found, *others)[0]
    latin = [name for name in likely if name in _LATIN]
    return min(latin, key=lambda name: len(_ODD.findall(texts[name]))) if latin else likely[0]


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def read_text(path: Path, name: str, report: Report, most: int = MOST_BYTES) -> str:
    return decode_noting(read_bytes(path, most), name, report)


def decode_noting(data: bytes, name: str, report: Report) -> str:
    """Of the file that faults call `name`. A guess at an unusual code page is noted in the report."""
    text, guessed = decode(data)
    if guessed not in ("", "cp1252"):
        report.add(name, 1, f"read as code page {guessed}; if its letters look wrong, save it as UTF-8", note=True)
    return text


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold anything, numbered from one."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    for number, line in lines:
        if len(line) > MOST_LINE_LENGTH:
            raise InputError(f"the line is longer than the limit of {MOST_LINE_LENGTH} characters", number)
    return [(number, line) for number, line in lines if line]


def parse_toml(text: str) -> dict[str, Any]:
    """Parses TOML, with its keys in lower case."""
    try:
        return _lower_keys(tomllib.loads(text.replace("\xa0", " ")))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        cause = str(error)[: place.start()] if place else str(error)
        line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
        hint = '; text needs straight quotes, as in name = "Tank"' if cause == "Invalid value" else ""
        raise InputError(cause[:1].lower() + cause[1:] + hint, line) from None
    except (RecursionError, ValueError):
        raise InputError("holds a value that is too long or too deeply nested") from None


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.casefold() in lowered:
            raise InputError(f"{key} is given twice, in different letter case")
        lowered[key.casefold()] = _lower_keys(value) if isinstance(value, dict) else value
    return lowered


def toml_line(text: str, *keys: str) -> int:
    """The line on which a nested key stands, or the nearest table above it."""
    lines, found = text.split("\n"), 0
    for key in keys:
        pattern = re.compile(rf"""^\s*(\[[^#]*?|[^#=]*\.)?(?<![\w-])["']?{re.escape(key)}["']?\s*[]=.]""", re.I)
        found = next((index for index in range(found, len(lines)) if pattern.search(lines[index][:500])), found)
    return found + 1
