"""Changes one part of a display's line, and leaves its spacing and its comment alone."""

import re
from collections.abc import Collection

from console.language.quantities import format_number
from console.language.tokens import Token, pair_at, spans, tokenize

VARIABLE, PARAMETER, SYMBOL, X, Y = range(5)


def number(value: float) -> str:
    return format_number(round(value, 1) + 0.0)


def replace_span(line: str, start: int, end: int, text: str) -> str:
    """Replaces a part of the line. The next wide gap takes up the difference, so that later columns stay aligned."""
    rest, grown = line[end:], len(text) - (end - start)
    gap = next((found for found in re.finditer(r'"[^"]*"|#.*|( {2,})(?=\S)', rest) if found[1]), None)
    if gap and grown:
        rest = rest[: gap.start()] + " " * max(len(gap[0]) - grown, 2) + rest[gap.end() :]
    return line[:start] + text + rest


def _parts(line: str) -> tuple[list[Token], list[tuple[int, int]], int]:
    """Returns the tokens, their places, and the index of the arrow or of the end."""
    tokens = tokenize(line)
    return tokens, spans(line), next((n for n, token in enumerate(tokens) if token.keyword == "->"), len(tokens))


def field(line: str, index: int) -> str:
    tokens = tokenize(line)
    return tokens[index].text if index < len(tokens) else ""


def with_field(line: str, index: int, text: str) -> str:
    return replace_span(line, *spans(line)[index], text)


def _options(line: str) -> dict[str, tuple[str, int, int, int]]:
    """Maps each option to its value, the start of its key, the start of its value, and the end of its value."""
    (tokens, places, arrow), found, index = _parts(line), {}, 1
    while index < arrow:
        if pair := pair_at(tokens[:arrow], index):
            key, value, after = pair
            text = value.text
            if value.text == "@" and after < arrow and tokens[after].glued:
                text, after = "@" + tokens[after].text, after + 1
            start = places[index + 2][0] if after > index + 2 else places[index + 1][1]
            found[key], index = (text, places[index][0], start, places[after - 1][1]), after
        else:
            index += 1
    return found


def options(line: str) -> dict[str, str]:
    return {key: entry[0] for key, entry in _options(line).items()}


def with_option(line: str, key: str, text: str) -> str:
    """Sets an option to `text`, which is already quoted. An empty `text` removes the option."""
    if found := _options(line).get(key):
        _, first, start, end = found
        return replace_span(line, start, end, text) if text else replace_span(line, len(line[:first].rstrip()), end, "")
    _, places, arrow = _parts(line)
    end = places[arrow - 1][1]
    return replace_span(line, end, end, f" {key}={text}") if text else line


def command(line: str) -> str:
    _, places, arrow = _parts(line)
    return line[places[arrow + 1][0] : places[-1][1]] if places[arrow + 1 :] else ""


def with_command(line: str, text: str) -> str:
    _, places, arrow = _parts(line)
    if text and places[arrow + 1 :]:
        return line[: places[arrow + 1][0]] + text + line[places[-1][1] :]
    return line[: places[arrow - 1][1]] + f"  -> {text}" * bool(text) + line[places[-1][1] :]


def unused(wanted: str, taken: Collection[str]) -> str:
    """Returns a name like `wanted` that is not in `taken`. The names in `taken` are in lower case."""
    stem = re.sub(r"\W+", "_", wanted.casefold()).strip("_") or "item"
    names = (stem, *(f"{stem.rstrip('0123456789')}{n}" for n in range(2, len(taken) + 3)))
    return next(name for name in names if name not in taken)
