"""Reads a text file however an editor or a spreadsheet saved it."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from console.language import code_pages
from console.language.faults import InputError, Report

MOST_BYTES = 16 * 2**20
MOST_LINE_LENGTH = 4000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise InputError(f"is larger than the limit of {most // 2**20} MB")
    return data


def decode(data: bytes, encoding: str = "") -> tuple[str, str]:
    """Returns the text with plain line ends, and a note if its code page is in doubt.

    `encoding` is the codec that the plant names for files that are not Unicode.
    """
    mark, codec, note = _recognise(data, encoding)
    try:
        text = data[len(mark) :].decode(codec)
    except UnicodeDecodeError as error:
        line = _line_of(error)
        if mark or _unmarked_utf16(data):
            raise InputError(f"is marked as {codec} but is not; save it as UTF-8", line) from None
        named = f"{code_pages.spelling_of(codec)}, the encoding that plant.toml names"
        raise InputError(f"is not {named}; save the file as UTF-8, or correct the encoding", line) from None
    if "\0" in text.rstrip("\0"):
        raise InputError("is not a text file")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    return unicodedata.normalize("NFC", re.sub(r"\r*\n|\r", "\n", text)), note


def encoding_of(data: bytes, encoding: str = "") -> tuple[bytes, str]:
    """Returns the byte-order mark that the data starts with, and the codec for what follows it."""
    return _recognise(data, encoding)[:2]


def _recognise(data: bytes, encoding: str) -> tuple[bytes, str, str]:
    """Returns the byte-order mark, the codec, and a note if the codec is in doubt."""
    for mark, codec in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return mark, codec, ""
    if codec := _unmarked_utf16(data) or "utf-8" * data.isascii():
        return b"", codec, ""
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        if _partly_utf8(data, encoding):
            cause = "mixes UTF-8 with another encoding on this line; retype it and save as UTF-8"
            way_out = "" if encoding else ", or name its encoding in plant.toml"
            raise InputError(cause + way_out, _line_of(error)) from None
    else:
        return b"", *_utf8_or_gbk(data, text, encoding)
    if encoding:
        likelier = code_pages.spelling_of(code_pages.likelier_than(encoding, data))
        note = f"read in the encoding that plant.toml names, but it looks like {likelier}; if so, save it as UTF-8"
        return b"", encoding, note if likelier else ""
    codec, sure = code_pages.guess(data)
    return b"", codec, "" if sure else _guess_note(codec)


def _guess_note(codec: str) -> str:
    name = code_pages.spelling_of(codec)
    way_out = f'name the right one at the top of plant.toml, as in encoding = "{name}", or save the file as UTF-8'
    return f"read as code page {name}, which is a guess; {way_out}"


def _line_of(error: UnicodeDecodeError) -> int:
    before = error.object[: error.start].decode(error.encoding if error.encoding.startswith("utf") else "latin-1")
    return len(re.findall(r"\r*\n|\r", before)) + 1


def _unmarked_utf16(data: bytes) -> str:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head) or min(even, odd) * 4 > max(even, odd):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _partly_utf8(data: bytes, encoding: str) -> bool:
    text = data.decode("utf-8", "replace")
    if encoding and not code_pages.is_latin(encoding):
        lines = [line for line in text.splitlines() if not line.isascii()]
        valid = [line for line in lines if "\ufffd" not in line and re.search("[а-яА-Я]{4}|[ぁ-鿿]{3}", line)]
        return 20 * len(valid) >= len(lines) > 0
    accented = len(re.findall("[\xa0-\u017f]", text))
    if accented < text.count("\ufffd"):
        return False
    return bool(encoding) or not code_pages.is_plausible_in(data, code_pages.guess(data)[0])


def _utf8_or_gbk(data: bytes, as_utf8: str, encoding: str) -> tuple[str, str]:
    """Some short Chinese words, such as 状态 and 停止, are also valid UTF-8 when they are saved as GBK."""
    if encoding in ("", "gbk", "gb18030") and len(data) - len(as_utf8) <= code_pages.MOST_WORDS:
        if code_pages.is_nonsense(as_utf8) and code_pages.is_plausible_in(data, "gb18030"):
            return (encoding, "") if encoding else ("gb18030", _guess_note("gb18030"))
        if code_pages.is_plausible_in(data, "gb18030", code_pages.USUAL):
            ours, theirs = (next(char for char in text if char > "\x7f") for text in (as_utf8, data.decode("gb18030")))
            note = f"read as UTF-8, with {ours}; in the encoding gbk that would be {theirs}"
            return "utf-8", f"{note}. To leave no doubt, save the file as UTF-8 with a byte-order mark (BOM)"
    return "utf-8", ""


def read_text(path: Path, name: str, report: Report, most: int = MOST_BYTES, encoding: str = "") -> str:
    return decode_and_report(read_bytes(path, most), name, report, encoding)


def decode_and_report(data: bytes, name: str, report: Report, encoding: str = "") -> str:
    """Decodes the file `name`. If its code page is in doubt, a note is reported at the first line affected."""
    text, note = decode(data, encoding)
    if note:
        line = next((number for number, line in enumerate(text.split("\n"), 1) if not line.isascii()), 1)
        report.add(name, line, note, note=True)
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
