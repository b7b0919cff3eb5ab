"""The full-width digits, letters and signs that East Asian keyboards type, such as １２．５ and ｈｒ：０."""

from collections.abc import Iterable

# Not NFKC, which would also turn m³ into m3 and 10² into 102.
_NARROW = {0x3000: 0x20, **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}}


def narrow(text: str) -> str:
    return text if text.isascii() else text.translate(_NARROW)


class Spellings:
    """Finds a name whether it is typed in full-width or in ordinary characters. Each name keeps its own spelling."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {name.casefold(): name for name in names}
        self._narrowed = {narrow(folded): name for folded, name in self._exact.items()}

    def find(self, text: str) -> str | None:
        return text if text.casefold() in self._exact else self._narrowed.get(narrow(text.casefold()))

    def read(self, text: str) -> str:
        """The name that the text means. Any other text comes back narrow."""
        return self.find(text) or narrow(text)
