"""A compiled display: what to draw where, and what a touch there means."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from console.graphics.shapes import Box, Shape
from console.graphics.symbols import Symbol
from console.language.expressions import Condition
from console.language.parameters import Parameter
from console.language.tokens import Token

PUSHBUTTONS = 12


class Send(Enum):
    ENTER = "enter"
    NOW = "now"
    HELD = "held"


@dataclass(frozen=True)
class Action:
    tokens: tuple[Token, ...]
    send: Send = Send.ENTER
    release: tuple[Token, ...] = ()
    enabled: Condition | None = None
    why: str = ""  # said while `enabled` does not hold
    unavailable: str = ""  # why it can never act on this page
    place: tuple[str, int] = ("", 0)  # the file and line that it comes from


@dataclass(frozen=True)
class Placement:
    variable: str
    parameter: Parameter | None
    symbol: Symbol
    x: float
    y: float
    values: Mapping[str, Any]  # the symbol's options, and what is fixed about its parameter
    bound: Mapping[str, Parameter]  # further parameters, by option
    box: Box  # from x, y
    action: Action | None
    reads: frozenset[str]  # the variables that its symbol uses
    marked: bool = True  # an alarm puts its marker beside it
    during: str = ""  # it is there only while this parameter is in alarm


@dataclass(frozen=True)
class Target:
    """One screen vector: a place and its tokens. One without an action can still be held to inspect its value."""

    box: Box
    slot: int  # the index of its placement
    parameter: Parameter | None
    action: Action | None
    during: str = ""


@dataclass(frozen=True)
class Pushbutton:
    number: int
    label: str
    action: Action
    prompted: bool = False  # an alarm has put it there


@dataclass(eq=False)
class Page:
    name: str
    title: str = ""
    size: tuple[float, float] = (1024.0, 1024.0)
    colour: str = "PAGE"
    tone: float = 0.0
    backgrounds: list[tuple[float, float, tuple[Shape, ...]]] = field(default_factory=list)
    placements: list[Placement] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    buttons: dict[int, Pushbutton] = field(default_factory=dict)

    def target_at(self, x: float, y: float, in_alarm: Collection[str] = ()) -> Target | None:
        """The topmost target with an action, else the topmost value."""
        hits = [
            target
            for target in reversed(self.targets)
            if target.box.contains(x, y) and (not target.during or target.during in in_alarm)
        ]
        return next((target for target in hits if target.action), hits[0] if hits else None)
