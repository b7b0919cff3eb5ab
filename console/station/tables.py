"""The station's tables of buttons and meters, and the commands that fill them."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from console.language.faults import InputError, shorten
from console.station.grid import COLOURS, COLUMNS, ROWS

BUTTONS, METERS = 64, 128
CELLS, CELLS_ACROSS = 960, 40  # a touch cell is two characters wide and two high
_COMMON: dict[str, dict[str, Any]] = {
    **{letter: {"colour": letter} for letter in COLOURS},
    "F": {"blink": True},
    "S": {"blink": False},
    "E": {"enabled": True},
    "D": {"enabled": False},
}
_MODES = {"2": ("Y", True), "3": ("Y", False), "4": ("R", True), "5": ("R", False)}
_BUTTON_CODES = {
    **_COMMON,
    "Z": {"buffered": True},
    "X": {"buffered": False},
    "I": {"immediate": True},
    "O": {"immediate": False},
    **{mode: {"colour": colour, "blink": blink} for mode, (colour, blink) in {"1": ("G", False), **_MODES}.items()},
}
_METER_CODES = {
    **_COMMON,
    **{letter.lower(): {"paper": letter} for letter in COLOURS},
    "L": {"large": True},
    "N": {"large": False},
    **{mode: {"colour": c, "paper": "K", "blink": b} for mode, (c, b) in {"1": ("W", False), **_MODES}.items()},
}


@dataclass(frozen=True)
class Button:
    colour: str = "G"  # black is invisible
    blink: bool = False
    enabled: bool = True
    buffered: bool = False
    immediate: bool = False


@dataclass(frozen=True)
class Meter:
    x: int
    y: int
    length: int
    text: str = ""
    colour: str = "W"
    paper: str = "K"
    blink: bool = False
    enabled: bool = False
    large: bool = False

    @property
    def area(self) -> tuple[int, int, int, int]:
        return self.x, self.y, self.length * (1 + self.large), 1 + self.large

    def covers(self, x: int, y: int) -> bool:
        return 0 <= x - self.x < self.area[2] and 0 <= y - self.y < self.area[3]


T = TypeVar("T", Button, Meter)


def number(text: str, what: str, low: int, high: int) -> int:
    if not re.fullmatch(" *[0-9]{1,4} *", text) or not low <= int(text) <= high:
        raise InputError(f"{what} runs from {low} to {high}, not {shorten(text, 12) or 'nothing'}")
    return int(text)


def _styled(item: T, codes: str) -> T:
    known = _METER_CODES if isinstance(item, Meter) else _BUTTON_CODES
    for code in codes.replace(",", "").replace(" ", ""):
        if (code := code if code in known else code.upper()) not in known:
            raise InputError(f"no attribute {code}; choose from {''.join(known)}")
        item = replace(item, **known[code])
    return item


def corner(cell: int) -> tuple[int, int]:
    """The column and the row of a touch cell's first character."""
    return (cell - 1) % CELLS_ACROSS * 2, (cell - 1) // CELLS_ACROSS * 2


@dataclass
class Tables:
    buttons: dict[int, Button] = field(default_factory=dict)
    visible: dict[int, int] = field(default_factory=dict)  # by touch cell: the button that is drawn there
    spaces: dict[int, int] = field(default_factory=dict)  # by touch cell: the button whose touch area (AS) covers it
    meters: dict[int, Meter] = field(default_factory=dict)

    def carry_out(self, verb: str, rest: str) -> None:
        """Carries out AB, AS, UB, AM, UM or RM. A wrong command changes nothing."""
        first, _, rest = rest.partition(",")
        what, most = ("meter", METERS) if "M" in verb else ("button", BUTTONS)
        n = number(first, f"a {what}", 1, most)
        if verb not in ("AB", "AM") and n not in (self.meters if "M" in verb else self.buttons):
            raise InputError(f"{what} {n} has not been assigned")
        match verb:
            case "AB":
                cell, _, codes = rest.partition(",")
                place, button = number(cell, "a touch cell", 1, CELLS), _styled(self.buttons.get(n, Button()), codes)
                self.visible[place], self.buttons[n] = n, button
            case "AS":
                self.spaces.update({cell: n for part in rest.split(",") for cell in _cells(part)})
            case "UB":
                self.buttons[n] = _styled(self.buttons[n], rest)
            case "AM":
                x, y, length, codes, text = [*rest.split(",", 4), "", "", "", ""][:5]
                place_x, place_y = number(x, "x", 0, COLUMNS - 1), number(y, "y", 0, ROWS - 1)
                self._put(n, _styled(Meter(place_x, place_y, number(length, "a length", 1, COLUMNS), text), codes))
            case "UM":
                codes, text = rest.split(",", 1) if "," in rest else ("", rest)
                self._put(n, _styled(replace(self.meters[n], text=text or self.meters[n].text), codes))
            case _:
                del self.meters[n]

    def _put(self, n: int, meter: Meter) -> None:
        x, y, w, h = meter.area
        if x + w > COLUMNS or y + h > ROWS:
            raise InputError(f"meter {n} would reach past the edge of the screen")
        self.meters[n] = meter

    def at(self, x: int, y: int) -> str:
        """What a touch at x, y stands for, such as TB,3. A buffer zone never takes a touch from a neighbour."""
        cell = y // 2 * CELLS_ACROSS + x // 2 + 1
        if cell in self.visible:
            return f"TB,{self.visible[cell]}"
        if under := [n for n, meter in self.meters.items() if meter.enabled and meter.covers(x, y)]:
            return f"TM,{under[-1]}"
        if cell in self.spaces:
            return f"TB,{self.spaces[cell]}"
        here_x, here_y = corner(cell)
        buffered = [(other, n) for other, n in self.visible.items() if self.buttons[n].buffered]
        near = {n for other, n in buffered if abs(corner(other)[0] - here_x) <= 2 >= abs(corner(other)[1] - here_y)}
        return f"TB,{near.pop()}" if len(near) == 1 else ""

    def named(self, touch: str) -> Button | Meter | None:
        kind, _, n = touch.partition(",")
        return self.buttons.get(int(n)) if kind == "TB" else self.meters.get(int(n)) if kind == "TM" else None


def _cells(text: str) -> list[int]:
    """One cell, or the block between two corners."""
    first, dash, last = text.partition("-")
    (x0, y0), (x1, y1) = (corner(number(end, "a touch cell", 1, CELLS)) for end in (first, last if dash else first))
    columns, rows = range(min(x0, x1) // 2, max(x0, x1) // 2 + 1), range(min(y0, y1) // 2, max(y0, y1) // 2 + 1)
    return [row * CELLS_ACROSS + column + 1 for row in rows for column in columns]
