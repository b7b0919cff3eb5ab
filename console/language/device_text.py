"""Mends the text that a device sends, so that every store and every screen can take it."""

import re

_UNFIT = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def decoded(data: bytes) -> str:
    """Up to the first zero byte. It is UTF-8 where that can be read, and otherwise Windows-1252."""
    return mended(data.partition(b"\0")[0].decode("utf-8", "surrogateescape"))


def mended(text: str) -> str:
    """One line of printable characters. What cannot be mended becomes the replacement mark."""
    return text if text.isprintable() else _UNFIT.sub(_stand_in, text.rstrip("\0"))


def _stand_in(found: re.Match[str]) -> str:
    if "\udc80" <= found[0] <= "\udcff":  # a byte that was no UTF-8, which libraries pass on in this form
        return bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace")
    return " " if found[0].isspace() else "\ufffd"
