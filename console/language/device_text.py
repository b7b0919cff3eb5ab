"""Cleans the text that a device sends, so that it can be stored and shown anywhere."""

import re

_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def decode_device_text(data: bytes) -> str:
    """Decodes the bytes before the first zero byte: as UTF-8 where that is valid, and otherwise as Windows-1252."""
    return printable_text(data.partition(b"\0")[0].decode("utf-8", "surrogateescape"))


def printable_text(text: str) -> str:
    """Returns one line of printable characters. A character that cannot be repaired becomes U+FFFD."""
    return text if text.isprintable() else _UNPRINTABLE.sub(_replacement, text.rstrip("\0"))


def _replacement(found: re.Match[str]) -> str:
    if "\udc80" <= found[0] <= "\udcff":  # a byte that was no UTF-8, which libraries pass on in this form
        return bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace")
    return " " if found[0].isspace() else "\ufffd"
