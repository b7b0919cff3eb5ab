"""Guesses the code page of a file, from as little as one character, and finds code pages by name.

Each reading of the bytes gets a cost: roughly, the bits that it would take to write it in that script. A usual letter
in a usual place is cheap. The cheapest reading wins. Detectors that go by statistics need whole sentences.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable
from encodings.aliases import aliases
from functools import cache
from itertools import islice

from console.language import usual_characters as usual
from console.language.faults import InputError, shorten

WESTERN = "cp1252"
MOST_WORDS = 400  # a guess looks at no more words than this
FREQUENT = 13.5  # the cost of one of the few thousand frequent characters of a double-byte code page
USUAL = 8.5  # the cost of one of the few hundred characters that name things in a plant
CLEAR_LEAD = 5  # Windows-1252 is taken without a note only if it wins by this much
CLEAR_MISFIT = 18  # a named code page gets a note if the guess beats it by this much

_LATIN = (WESTERN, "cp850", "mac_roman", "cp1250", "cp437")
# Each code page starts with a handicap, which is higher the rarer the code page is.
_DOUBLE_BYTE = {"gb18030": 2, "cp932": 2, "cp950": 3, "cp949": 5}
_ALPHABETS = {"cp1251": 2, "cp866": 9, "koi8_r": 10, "cp1253": 9, "cp1255": 11, "cp1256": 10}
# A codec's own standard, and where its frequent characters end. The standards put those first.
_FIRST_LEVEL = {
    "gb18030": ("gb2312", b"\xb0\xa1", b"\xd7\xfe"),
    "cp932": ("shift_jis", b"\x88\x9f", b"\x98\x72"),
    "cp950": ("big5", b"\xa4\x40", b"\xc6\x7e"),
    "cp949": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe"),
}
# Windows saves its own extension of each standard under the standard's name.
_EXTENDED = {"gb2312": "gbk", "shift_jis": "cp932", "big5": "cp950", "euc_kr": "cp949"}
_SPELLINGS = {"gb18030": "gbk", "cp932": "shift-jis", "cp950": "big5", "cp949": "euc-kr"}

_WORD = re.compile(rb"(?<![0-9@-\xff])[0-9@-\x7f]*+[\x80-\xff][0-9@-\xff]*")
_UNITS = re.compile(r"°[CFK]\b|(?<![^\0-\x7f])\b(?:(?:[Nckm]?m|ft|in|s)[²³](?![a-z]{2})|µ[A-Za-z]{1,2}\b)")
_ODD = re.compile(r"[^\W\d_][^\w\x00-\x7f’–—\xa0·][^\W\d_]|[a-z][À-ÖØ-Þ]|[^\W\d_][²³¹ºª][^\W\d_]")
# Letters that are out of use; and a letter by itself, unless it is Greek or Russian and so may be a unit.
_DISUSED = re.compile("[\u0180-\u02ff\u0370-\u0383\u0460-\u048f]|[\u03cf-\u03ff]{2}|^[^\u0384-\u045f]$")
_ASCII = bytes([9, 10, 13, *range(32, 127)])


def codec_named(name: str) -> str:
    """The codec for any usual name of an encoding. Any Unicode name gives utf-8, as UTF-16 and 32 are detected."""
    bare = re.sub(r"[\W_]", "", name.casefold().removeprefix("x-"))
    bare = re.sub(r"^(windows|win|ms|codepage)(?=\d+$)", "cp", bare)
    known = {alias.replace("_", ""): codec for pair in aliases.items() for alias in pair for codec in pair[1:]}
    try:
        codec = codecs.lookup({**known, "windows31j": "cp932", "utf8bom": "utf-8"}.get(bare, name)).name
        if codec.startswith(("utf-8", "utf-16", "utf-32")):
            return "utf-8"
        if not re.match("iso2022|idna|charmap|.*escape", codec) and _ASCII.decode(codec) == _ASCII.decode():
            return _EXTENDED.get(codec, codec)
    except (LookupError, ValueError):
        pass
    raise InputError(
        f"{shorten(name) or 'nothing'} is not a code page; write such as gbk, big5, shift-jis, cp1251 or cp1252"
    )


def spelling_of(codec: str) -> str:
    """The name by which people know the codec."""
    return _SPELLINGS.get(codec, codec)


def is_latin(codec: str) -> bool:
    return "LATIN" in unicodedata.name(b"\xe4".decode(codec, "replace"), "")


def guess(data: bytes) -> tuple[str, bool]:
    """The likeliest code page, and whether it is Windows-1252 beyond doubt."""
    sample, costs = _costs(data)
    best = min(costs, key=costs.__getitem__)
    if best not in _LATIN:
        return best, False
    # The Latin code pages differ in few letters, so a unit such as °C says most.
    texts = {name: sample.decode(name) for name in _LATIN if name in costs}
    latin = min(texts, key=lambda name: (-len(_UNITS.findall(texts[name])), len(_ODD.findall(texts[name]))))
    others = (name for name in costs if name not in _LATIN and sample.decode(name, "replace") != texts[latin])
    rivals = (costs[name] for name in others)
    return latin, latin == best == WESTERN and all(cost - costs[best] >= CLEAR_LEAD for cost in rivals)


def likelier_than(codec: str, data: bytes) -> str:
    """The code page of another script that fits far better than this one, if there is one."""
    codec, costs = "gb18030" if codec == "gbk" else codec, _costs(data)[1]
    best = min(costs, key=costs.__getitem__)
    one_script = best in _LATIN and codec in _LATIN
    return best if not one_script and costs.get(codec, 0) - costs[best] > CLEAR_MISFIT else ""


def is_plausible_in(data: bytes, codec: str, most: float = FREQUENT) -> bool:
    """Whether the data has only frequent characters of this double-byte code page, and none inside a Latin word."""
    text = data.decode(codec, "replace")
    if codec not in _DOUBLE_BYTE or any(_character_cost(codec, char) > most for char in set(text) if char > "\x7f"):
        return False
    has_utf8_unit = any(sign.encode() in data for sign in "°µ²³")
    return not has_utf8_unit and not re.search(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text)


def is_nonsense(text: str) -> bool:
    """Whether it has a word that no language has: of loose accents, of disused letters, or of several alphabets."""
    for word in islice(re.finditer(r"(?<![A-Za-z\u0100-\uffff])[\u0100-\uffff]++(?![A-Za-z])", text), MOST_WORDS):
        letters = unicodedata.normalize("NFC", word[0])
        scripts = {unicodedata.name(char, "").partition(" ")[0] for char in letters}
        if scripts != {min(scripts)} or unicodedata.category(letters[0]) in ("Mn", "Cn") or _DISUSED.search(letters):
            return max(text) < "\u0800"  # longer sequences hardly ever arise by chance
    return False


def _costs(data: bytes) -> tuple[bytes, dict[str, float]]:
    """Returns a sample of the words that are not ASCII, and its cost in each code page that can read the whole file."""
    words = dict.fromkeys(found[0] for found in islice(_WORD.finditer(data), 50 * MOST_WORDS))
    sample, costs = b" ".join(islice(words, MOST_WORDS)), dict[str, float]()
    handicaps = {**dict.fromkeys(_LATIN, 6), WESTERN: 0, **_DOUBLE_BYTE, **_ALPHABETS}
    for codec, handicap in handicaps.items():
        try:
            data.decode(codec)
        except UnicodeDecodeError:
            continue
        text = f" {sample[: 40 * MOST_WORDS].decode(codec, 'ignore')} "
        cost: Callable[[str, str, str, str], float] = (
            _latin_cost if codec in _LATIN else _double_byte_cost if codec in _DOUBLE_BYTE else _alphabet_cost
        )
        costs[codec] = handicap - 13 * len(usual.UNITS.findall(text)) + 7 * len(usual.MISSPELT.findall(text))
        for before, char, after in zip(text, text[1:], text[2:], strict=False):
            costs[codec] += (
                cost(codec, before, char, after) if char > "\x7f" else 4.5 if char.isalnum() else _sign(char)
            )
    return sample, costs


def _sign(character: str) -> float:
    return 0 if character == " " else 6 if character in usual.SIGNS else 11 if character in usual.RARER_SIGNS else 18


def _is_latin_letter(character: str) -> bool:
    return character.isascii() and character.isalpha()


def _case_cost(before: str, letter: str, after: str) -> float:
    """Capitals begin a word, or make up all of it."""
    if not letter.isupper():
        return 0
    return 10 if before.islower() else 1.5 if not before.isupper() else 6 if after.islower() else 0.3


def _sign_cost(before: str, sign: str, after: str) -> float:
    within = before.isalpha() and after.isalpha() and sign not in "’–—\xa0·´"
    crowded = not before.isascii() and not before.isalpha()
    if sign in "²³":
        astray = not before.isalnum()
    else:
        astray = after.isalpha() and (sign in "°µ±×£§©®½¼¾º·•»”" or (sign in "–—’" and before == " "))
    return _sign(sign) + 9 * within + 5 * crowded + 6 * astray


def _latin_cost(codec: str, before: str, char: str, after: str) -> float:
    if not char.isalpha() or char in "µºªƒˆˇ" or char > "\u024f":
        return _sign_cost(before, char, after)
    cost = 6.5 if char.lower() in usual.ACCENTED or (codec == "cp1250" and char.lower() in usual.EASTERN) else 11
    if char in "àèéåØ" and before == after == " ":  # a word by itself
        return 4
    doubled = char.lower() in "äö" and char.lower() in (before.lower(), after.lower())  # as Finnish has them
    alone = not _is_latin_letter(before) and not _is_latin_letter(after)
    return cost + _case_cost(before, char, after) + (0 if doubled else 6 * alone + 3 * (not before.isascii()))


def _alphabet_cost(codec: str, before: str, char: str, after: str) -> float:
    if not char.isalpha() or char == "µ":
        return _sign_cost(before, char, after)
    place = usual.LETTERS.get(codec, usual.CYRILLIC).find(char.lower())
    cost = 3.2 + place / 7 if place >= 0 else 14
    return cost + _case_cost(before, char, after) + 11 * (_is_latin_letter(before) + _is_latin_letter(after))


def _double_byte_cost(codec: str, before: str, char: str, after: str) -> float:
    inside_word = sum(7 if other.islower() else 4 for other in (before, after) if _is_latin_letter(other))
    if "ｦ" <= char <= "ﾟ":  # half-width katakana, which only Shift-JIS has, takes one byte
        if char in "ﾞﾟ":
            return 2 if "ﾊ" <= before <= "ﾎ" or (char == "ﾞ" and "ｶ" <= before <= "ﾄ") else 16
        if "ｦ" <= before <= "ﾟ":
            return (3.5 if char in "ﾝｰ" else 6) + inside_word
        return (18 if char <= "ｰ" or char == "ﾝ" or after.isascii() else 10) + inside_word
    return _character_cost(codec, char) + inside_word


@cache
def _character_cost(codec: str, character: str) -> float:
    if "ぁ" <= character <= "ー":
        return 6.5 if codec == "cp932" else 18
    if character in usual.WIDE_SIGNS or "！" <= character <= "～":
        return 9
    if _is_frequent(character, codec):
        return USUAL if character in usual.WORDS[codec] else FREQUENT
    return 10 if character in usual.WORDS[codec] else 22 if character.isalpha() else 24


def _is_frequent(character: str, codec: str) -> bool:
    standard, first, last = _FIRST_LEVEL[codec]
    code = character.encode(standard, "ignore")
    return len(code) == 2 and first <= code <= last
