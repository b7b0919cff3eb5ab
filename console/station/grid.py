"""The station's screen of 80 by 48 characters. It reads and writes the escape sequences of native mode."""

import binascii
import re
from itertools import groupby
from typing import NamedTuple

COLUMNS, ROWS, PAGE_ROWS = 80, 48, 44
COLOURS = "KRGYBMCW"  # in the order of their ANSI numbers
CODE_PAGE = "cp437"
MOST_SEQUENCE = 24
_SEQUENCE = re.compile(r"\[([0-9;]*)([@-~])")


class Cell(NamedTuple):
    character: str = " "
    ink: str = "W"
    paper: str = "K"
    blink: bool = False


BLANK = Cell()
Rows = list[list[Cell]]


def blank_rows(count: int = ROWS) -> Rows:
    return [[BLANK] * COLUMNS for _ in range(count)]


def to_bytes(text: str) -> bytes:
    """Encodes a text for the station. Control characters become spaces, so that no text can act as a command."""
    return "".join(c if c.isprintable() else " " for c in text.replace("−", "-")).encode(CODE_PAGE, "replace")


def _normalised(cell: Cell) -> Cell:
    return BLANK._replace(paper=cell.paper) if cell.character == " " else cell


def digest(rows: Rows) -> str:
    text = "".join(f"{c[0]}{c[1]}{c[2]}{c[3]:d}" for row in rows[:PAGE_ROWS] for c in row)
    return f"{binascii.crc_hqx(to_bytes(text), 0):04X}"


class Grid:
    def __init__(self) -> None:
        self.rows = blank_rows()
        self.x = self.y = 0
        self._pen, self._last = BLANK, " "
        self._sequence: str | None = None  # what has come since an ESC

    def erase_page(self) -> None:
        self.rows[:PAGE_ROWS] = blank_rows(PAGE_ROWS)
        self.x = self.y = 0
        self._pen = BLANK

    def interrupt(self) -> None:
        self._sequence = None

    def take(self, byte: int) -> None:
        if byte == 0x1B:
            self._sequence = ""
        elif self._sequence is not None:
            self._sequence += chr(byte)
            if found := _SEQUENCE.fullmatch(self._sequence):
                self._carry_out(found[2], [int(part or 0) for part in found[1].split(";")])
            if found or not re.fullmatch(r"\[[0-9;?]*", self._sequence) or len(self._sequence) > MOST_SEQUENCE:
                self._sequence = None
        elif byte == 13:
            self.x = 0
        elif byte == 10:
            self._next_row()
        elif byte == 8:
            self.x = max(self.x - 1, 0)
        elif byte == 12:
            self.rows, self.x, self.y = blank_rows(), 0, 0
        elif byte >= 32 and byte != 127:
            self._put(bytes([byte]).decode(CODE_PAGE).replace("\xa0", " "))

    def _next_row(self) -> None:
        if self.y == ROWS - 1:
            self.rows = [*self.rows[1:], *blank_rows(1)]
        self.y = min(self.y + 1, ROWS - 1)

    def _put(self, character: str) -> None:
        if self.x == COLUMNS:
            self.x = 0
            self._next_row()
        self.rows[self.y][self.x] = _normalised(self._pen._replace(character=character))
        self.x, self._last = self.x + 1, character

    def _carry_out(self, letter: str, numbers: list[int]) -> None:
        count, (x, y) = max(numbers[0], 1), (self.x, self.y)
        match letter:
            case "H" | "f":
                x, y = max([*numbers, 0][1], 1) - 1, count - 1
            case "A" | "B":
                y += count if letter == "B" else -count
            case "C" | "D":
                x += count if letter == "C" else -count
            case "J" if numbers[0] == 2:
                self.rows = blank_rows()
            case "K":
                self.rows[y][x:] = [BLANK] * (COLUMNS - x)
            case "b":
                for _ in range(min(count, COLUMNS)):
                    self._put(self._last)
            case "m":
                for number in numbers:
                    self._style(number)
        if letter in "HfABCD":
            self.x, self.y = min(max(x, 0), COLUMNS - 1), min(max(y, 0), ROWS - 1)

    def _style(self, number: int) -> None:
        if number in (0, 5, 25):
            self._pen = self._pen._replace(blink=number == 5) if number else BLANK
        elif 30 <= number <= 37:
            self._pen = self._pen._replace(ink=COLOURS[number - 30])
        elif 40 <= number <= 47:
            self._pen = self._pen._replace(paper=COLOURS[number - 40])


def write_text(rows: Rows, x: int, y: int, text: str, pen: Cell = BLANK) -> None:
    for offset, character in enumerate(to_bytes(text).decode(CODE_PAGE)[: COLUMNS - x]):
        rows[y][x + offset] = _normalised(pen._replace(character=character))


def painted(rows: Rows) -> bytes:
    """The bytes that paint these rows on a page that has just been erased. They skip blanks and compress runs."""
    sent, pen, at_x, at_y = bytearray(), BLANK, 0, 0
    for y, row in enumerate(rows):
        x = 0
        for cell, run in groupby(row):
            count = len(list(run))
            if cell != BLANK:
                sent += _move(at_x, at_y, x, y, spaces=pen.paper == "K") + _restyle(pen, cell)
                first, pen = to_bytes(cell.character), cell
                sent += min(first * count, first + b"\x1b[%db" % (count - 1), key=len)
                at_x, at_y = x + count, y
            x += count
    return bytes(sent)


def _move(at_x: int, at_y: int, x: int, y: int, *, spaces: bool) -> bytes:
    ways = [b"\x1b[%d;%dH" % (y + 1, x + 1)]
    for start, lead in ((at_x, b"\n" * (y - at_y)), (0, b"\r" + b"\n" * (y - at_y))):
        if x >= start and (start or y > at_y or not at_x):
            ways += [lead + b"\x1b[%dC" % (x - start)] if x > start else [lead]
            ways += [lead + b" " * (x - start)] * spaces
    return min(ways, key=len)


def _restyle(pen: Cell, cell: Cell) -> bytes:
    numbers = [30 + COLOURS.index(cell.ink)] * (cell.ink != pen.ink)
    numbers += [40 + COLOURS.index(cell.paper)] * (cell.paper != pen.paper)
    numbers += [5 if cell.blink else 25] * (cell.blink != pen.blink)
    return b"\x1b[%sm" % ";".join(map(str, numbers)).encode() if numbers else b""
