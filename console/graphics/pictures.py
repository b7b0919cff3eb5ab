"""Checks PNG and SVG files before anything decodes them."""

import re
import struct
import zlib
from xml.parsers import expat

from console.graphics.shapes import Picture
from console.language.faults import InputError, shorten
from console.language.textfile import decode

MOST_PIXELS = 8192 * 8192 // 2
MOST_ELEMENTS = 100_000
MOST_DEPTH = 64


def check_picture(kind: str, data: bytes) -> Picture:
    return Picture(kind, _checked_png(data) if kind == "png" else _checked_svg(data))


def _checked_png(data: bytes) -> bytes:
    if data[:8] != b"\x89PNG\r\n\x1a\n" or len(data) < 33:
        raise InputError("is not a PNG file")
    width, height = struct.unpack(">II", data[16:24])
    if width * height > MOST_PIXELS or max(width, height) > 16384:
        raise InputError(f"is {width}×{height} pixels, past the limit of {MOST_PIXELS // 2**20} megapixels")
    position = 8
    while data[position + 4 : position + 8] != b"IEND":
        end = position + 8 + int.from_bytes(data[position : position + 4])
        if end + 4 > len(data) or zlib.crc32(data[position + 4 : end]) != int.from_bytes(data[end : end + 4]):
            raise InputError("is damaged or cut short; save it again")
        position = end + 4
    return data


def _checked_svg(data: bytes) -> bytes:
    """Qt's renderer opens whatever file an SVG names, so only references within the file are let through."""
    text = re.sub(r"^\s*<\?xml[^>]*\?>", lambda found: "\n" * found[0].count("\n"), decode(data)[0])
    parser = expat.ParserCreate()
    elements = depth = 0

    def refuse(message: str) -> None:
        raise InputError(message, parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal elements, depth
        elements, depth = elements + 1, depth + 1
        if elements == 1 and tag.rpartition(":")[2] != "svg":
            refuse("is not an SVG file")
        if elements > MOST_ELEMENTS or depth > MOST_DEPTH:
            refuse(f"is past the limits of {MOST_ELEMENTS} elements, nested {MOST_DEPTH} deep")
        local = tag.rpartition(":")[2]
        for key, value in attributes.items():
            if key.rpartition(":")[2] == "href" and local != "a":
                embedded = re.match(r"data:image/(png|jpe?g);base64,", value) and ".." not in value
                if not embedded and not (value.startswith("#") and local not in ("image", "feImage")):
                    refuse(f"refers to another file, {shorten(value)}; embed it as PNG or JPEG")

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def instruction(target: str, _: str) -> None:
        if target == "xml-stylesheet":
            refuse("refers to a style sheet; put the styles in the file")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = lambda *_: refuse("declares XML entities; save it as plain SVG")
    parser.ProcessingInstructionHandler = instruction
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"is not well-formed SVG: {expat.ErrorString(error.code)}", error.lineno) from None
    return text.encode()
