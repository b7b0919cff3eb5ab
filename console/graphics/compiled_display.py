"""A compiled display: what to draw where, and what a touch there means."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from console.graphics.shapes import MAIN_SCREEN, Box, Shape
from console.graphics.symbols import Symbol
from console.language.expressions import Condition
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter
from console.language.tokens import Token

PUSHBUTTONS = 12
FINGER = 64.0  # pixels of a 1920×1080 console. A target that is smaller gets a margin that makes up the rest.


class Send(Enum):
    ENTER = "enter"
    NOW = "now"
    HELD = "held"


@dataclass(frozen=True)
class Action:
    """What a touch on a target, or a press of a pushbutton, sends."""

    tokens: tuple[Token, ...]
    send: Send = Send.ENTER
    release: tuple[Token, ...] = ()
    enabled: Condition | None = None
    why: str = ""  # the reason that is shown while `enabled` is false
    unavailable: str = ""  # the reason, if the action can never be taken on this page
    place: tuple[str, int] = ("", 0)  # the file and line that it comes from
    transform: Transform | None = None  # how the action's ADJUST changes the parameter


@dataclass(frozen=True)
class Placement:
    """One symbol at its place on a page, with the parameter that it shows."""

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
    during: str = ""  # the symbol is shown only while this parameter is in alarm
    place: tuple[str, int] = ("", 0)  # the file and line that it comes from
    root: int = 0  # that line, or the INCLUDE that leads to it, in the outermost display
    aside: bool = False  # the symbol draws only on the side monitor
    pattern_id: int = 0  # shared by placements that differ only in their position and value; 0 for none


@dataclass(frozen=True)
class Target:
    """A touch area and its action (a "screen vector"). A target with no action can be held to inspect its value."""

    box: Box
    slot: int  # the index of its placement
    parameter: Parameter | None
    action: Action | None
    during: str = ""
    device: int = MAIN_SCREEN


@dataclass(frozen=True)
class Pushbutton:
    number: int
    label: str
    action: Action
    prompted: bool = False  # an alarm's prompt has programmed this pushbutton
    blink: Condition | None = None
    reverse: Condition | None = None

    @property
    def conditions(self) -> list[Condition]:
        return [condition for condition in (self.action.enabled, self.blink, self.reverse) if condition]


@dataclass(eq=False)
class CompiledDisplay:
    name: str
    title: str = ""
    size: tuple[float, float] = (1024.0, 1024.0)
    colour: str = "PAGE"
    tone: float = 0.0
    backgrounds: list[tuple[float, float, tuple[Shape, ...]]] = field(default_factory=list)
    placements: list[Placement] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    buttons: dict[int, Pushbutton] = field(default_factory=dict)
    included: set[str] = field(default_factory=set)
    background_places: list[tuple[str, float, float]] = field(default_factory=list)  # name, x and y
    own_layers: int = 0  # for sprites that come from no placement

    def present(self, in_alarm: Collection[str], device: int) -> list[Target]:
        """The targets that are on that device now, topmost first."""
        return [t for t in reversed(self.targets) if t.device == device and (not t.during or t.during in in_alarm)]

    def target_at(self, x: float, y: float, in_alarm: Collection[str] = (), device: int = MAIN_SCREEN) -> Target | None:
        """The topmost target with an action, else the topmost value, else the nearest target if its margin reaches."""
        present = self.present(in_alarm, device)
        if hits := [target for target in present if target.box.contains(x, y)]:
            return next((target for target in hits if target.action), hits[0])
        finger = FINGER * (max(self.size[0] / 1576, self.size[1] / 864) if device == MAIN_SCREEN else 1024 / 312)
        gaps = [(_gaps(target.box, x, y), target) for target in present]
        reach = [(math.hypot(*gap), gap, target) for gap, target in gaps if max(gap) <= finger]
        reach.sort(key=lambda entry: (entry[0], entry[2].action is None))
        if not reach or any(d - reach[0][0] < 1e-6 and t.action and t.box != reach[0][2].box for d, _, t in reach):
            return None  # a touch halfway between two targets selects neither
        _, (across, down), nearest = reach[0]
        box = nearest.box
        return nearest if across <= max(finger - box.w, 0) / 2 and down <= max(finger - box.h, 0) / 2 else None


def _gaps(box: Box, x: float, y: float) -> tuple[float, float]:
    return max(box.x - x, x - box.x - box.w, 0.0), max(box.y - y, y - box.y - box.h, 0.0)
