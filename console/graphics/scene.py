"""Keeps track of how a page looks as its values change, and says what must be drawn again."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from console.graphics import marks
from console.graphics.compiled_display import Action, CompiledDisplay, Placement, Target
from console.graphics.drawing import Drawing, DrawingError, Resources, ShapeCache, draw_symbol
from console.graphics.shapes import MAIN_SCREEN, SIDE_MONITOR, Shape, extent
from console.graphics.symbol_variables import extents_of, reading_values, screen_text
from console.graphics.symbols import EXTENTS, changes_often
from console.language.expressions import CLOCK_NAMES, Condition
from console.language.notation import Notation
from console.language.parameters import Parameter, Type
from console.language.readings import NO_READING, Quality, Reading
from console.protocol.messages import Alarm, AlarmState

_LIMITS = ("lolo", "lo", "hi", "hihi")
MOST_SHAPE_CACHES = 2048


class Sprite(NamedTuple):
    """Shapes at a place. `live` is the index of the readout whose text can be replaced alone, or -1."""

    x: float
    y: float
    shapes: tuple[Shape, ...]
    live: int = -1


@dataclass
class Changes:
    """What must be drawn again. `sprites` are by layer, the highest on top. `texts` then replace their readouts."""

    sprites: dict[int, Sprite] = field(default_factory=dict)
    texts: dict[int, str] = field(default_factory=dict)
    tone: float = 0.0
    faults: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.sprites or self.texts or self.tone)


def refusal(action: Action | None, readings: Mapping[str, Reading], clock: Mapping[str, float]) -> str:
    """Says why the action cannot be taken now, or returns "". A STALE or BAD value never decides a condition."""
    if action is None or action.unavailable or action.enabled is None:
        return action.unavailable if action else ""
    inputs = {name: readings.get(name, NO_READING) for name in action.enabled.reads}
    if not_good := sorted(name for name, reading in inputs.items() if reading.quality):
        return f"{not_good[0]} is not current"
    return "" if action.enabled.holds({name: reading.value for name, reading in inputs.items()}, clock) else action.why


def holds(condition: Condition | None, readings: Mapping[str, Reading], clock: Mapping[str, float]) -> bool:
    return condition is not None and not refusal(Action((), enabled=condition, why="no"), readings, clock)


def parameters_of(placement: Placement) -> set[str]:
    names = {placement.parameter.name} if placement.parameter else set()
    if placement.bound:
        names.update(parameter.name for parameter in placement.bound.values())
    return names | placement.action.enabled.reads if placement.action and placement.action.enabled else names


def _shows_sent(placement: Placement, readings: Mapping[str, Reading]) -> bool:
    parameter = placement.parameter
    return parameter is not None and not parameter.readable and not readings.get(parameter.name, NO_READING).quality


class _DrawnState:
    """How one placement is drawn at present."""

    __slots__ = ("limit", "limited", "marks", "only_text", "placement", "shapes", "simple", "spec", "text", "tone")

    def __init__(self, placement: Placement) -> None:
        parameter = placement.parameter
        self.placement = placement
        self.simple = parameter is not None and not placement.bound
        self.simple &= not (placement.action and placement.action.enabled) and "text" not in placement.symbol.defaults
        self.simple &= parameter is not None and parameter.readable and parameter.notation is not Notation.SI
        self.simple &= parameter is not None and parameter.type is not Type.ARRAY
        self.limited = parameter is not None and parameter.has_limits
        fixed = parameter is not None and parameter.numeric and parameter.notation is Notation.FIXED
        self.spec = f"z.{parameter.decimals}f" if parameter and fixed else ""
        self.only_text = False  # a new good value changes one readout and nothing else
        self.text = self.limit = ""
        self.tone = 0.0
        self.shapes: tuple[Shape, ...] | None = None
        self.marks: tuple[Shape, ...] = ()


@lru_cache(maxsize=256)
def _constant_variables(reads: frozenset[str]) -> tuple[str, ...]:
    return tuple(read for read in reads if not changes_often(read))


class Scene:
    def __init__(self, page: CompiledDisplay, resources: Resources) -> None:
        self.page, self._resources = page, resources
        self._drawn = [_DrawnState(placement) for placement in page.placements]
        self._shape_caches: dict[object, ShapeCache] = {}
        self._patterns: dict[int, Sprite] = {}  # by pattern_id: the shapes of a plain readout, apart from its text
        self.selected: int | None = None
        self.clock: Mapping[str, float] = dict.fromkeys(CLOCK_NAMES, 0.0)
        self.messages: tuple[str, ...] = ()
        self.traces: Mapping[str, Any] = {}
        self.forecasts: Mapping[str, Any] = {}
        self.rehearsed = ""
        self.alarms: Mapping[str, Alarm] | None = None  # by parameter; if None, the listed limits decide
        self.limits: Mapping[str, Parameter] = {}  # the parameters whose limits have been changed
        self.tagged: frozenset[str] = frozenset()

    def reading(self, *variables: str) -> list[int]:
        """The slots whose symbols use any of these variables."""
        placements = self.page.placements
        kinds = {placement.reads for placement in placements}
        using = {reads for reads in kinds if any(read.rpartition(".")[2] in variables for read in reads)}
        return [slot for slot, placement in enumerate(placements) if placement.reads in using] if using else []

    def echo(self, target: Target | None) -> Changes:
        return Changes({len(self._drawn): Sprite(0, 0, tuple(marks.echo(target.box, target.device)) if target else ())})

    def update(self, slots: Iterable[int], readings: Mapping[str, Reading], *, afresh: bool = False) -> Changes:
        """Redraws these slots. Pass `afresh` when something other than their values has changed."""
        changes = Changes()
        drawn, texts = self._drawn, changes.texts
        for slot in slots:
            state = drawn[slot]
            parameter = state.placement.parameter
            if state.only_text and parameter and not afresh:
                value, quality, _ = readings.get(parameter.name, NO_READING)
                if not quality and (
                    not state.limited or self.alarms is not None or parameter.limit_crossed(value) == state.limit
                ):
                    short = state.spec and value.__class__ is float and -1e15 < value < 1e15
                    text = format(value, state.spec).replace("-", "−") if short else screen_text(parameter, value)
                    if text != state.text:
                        texts[slot] = state.text = text
                        state.shapes = None
                    continue
            if not self._copy_pattern(slot, state, readings, changes):
                self._redraw(slot, state, readings, changes)
        return changes

    def _is_plain(self, slot: int, state: _DrawnState, reading: Reading) -> bool:
        """Whether the placement differs only in its value from the others that have its pattern_id."""
        parameter = state.placement.parameter
        if parameter is None or reading.quality or not state.simple or self.tagged or slot == self.selected:
            return False
        if self.alarms is None:
            return not (state.limited and parameter.limit_crossed(reading.value)) and parameter.name not in self.limits
        return parameter.name not in self.alarms and parameter.name not in self.limits

    def _copy_pattern(self, slot: int, state: _DrawnState, readings: Mapping[str, Reading], changes: Changes) -> bool:
        """Draws a readout for the first time by copying one with the same pattern_id, if there is one."""
        placement = state.placement
        if state.text or (pattern := self._patterns.get(placement.pattern_id)) is None or placement.parameter is None:
            return False
        reading = readings.get(placement.parameter.name, NO_READING)
        if not self._is_plain(slot, state, reading) or state.marks:
            return False
        shapes, live = list(pattern.shapes), pattern.live
        state.only_text, state.text = True, screen_text(placement.parameter, reading.value)
        figure, points, style, _, units = shapes[live]
        shapes[live] = Shape(figure, points, style, state.text, units)
        state.shapes = tuple(shapes)
        changes.sprites[slot] = Sprite(placement.x, placement.y, state.shapes, live)
        return True

    def _shape_cache_for(self, placement: Placement, values: Mapping[str, Any]) -> ShapeCache:
        if len(self._shape_caches) > MOST_SHAPE_CACHES:
            self._shape_caches.clear()
        key = (id(placement.symbol), *map(values.get, _constant_variables(placement.reads)))
        return self._shape_caches.setdefault(key, {})

    def _redraw(self, slot: int, state: _DrawnState, readings: Mapping[str, Reading], changes: Changes) -> None:
        placement = state.placement
        if placement.during and placement.during not in (self.alarms or ()):
            state.shapes = state.marks = ()
            changes.sprites.update(dict.fromkeys((slot, len(self._drawn) + 1 + slot), Sprite(0, 0, ())))
            return
        values, quality = self._values(slot, placement, readings)
        word = quality.name if quality else ""
        try:
            drawing = draw_symbol(placement.symbol, values, self._resources, self._shape_cache_for(placement, values))
        except DrawingError as error:
            drawing, word = Drawing(volatile=True), word or "FAULT"
            changes.faults.append(f"{placement.variable} cannot be drawn: {error}")
        live = drawing.live[0] if len(drawing.live) == 1 and not drawing.volatile else -1
        state.only_text = state.simple and live >= 0 and not word
        state.text, state.limit = values["text"], values["limit"]
        if drawing.tone != state.tone:
            changes.tone, state.tone = max(changes.tone, drawing.tone), drawing.tone
        if (shapes := tuple(drawing.shapes)) != state.shapes:
            state.shapes = shapes
            changes.sprites[slot] = Sprite(placement.x, placement.y, shapes, live)
        over = (*self._marks(placement, shapes, word, readings), *self._marker(placement, shapes, values["alarm"]))
        if shapes and not (word or state.simple) and _shows_sent(placement, readings):
            over = (*over, *marks.sent_mark(placement.box, shapes, self._unit))
        if self.tagged and shapes and self._is_tagged(placement):
            over = (*over, *marks.tag(placement.box, self._unit))
        if state.only_text and placement.pattern_id and placement.parameter and not (over or drawing.tone):
            if self._is_plain(slot, state, readings.get(placement.parameter.name, NO_READING)):
                self._patterns[placement.pattern_id] = Sprite(0, 0, shapes, live)
        if over != state.marks:
            state.marks = over
            changes.sprites[len(self._drawn) + 1 + slot] = Sprite(placement.x, placement.y, over)

    def _is_tagged(self, placement: Placement) -> bool:
        """Whether the placement shows a tagged parameter, or a touch on it would change one."""
        tokens = placement.action.tokens if placement.action else ()
        changes = len(tokens) > 1 and tokens[0].keyword in ("SET", "ADJUST", "RAMP", "PULSE", "KNOB")
        names = {placement.parameter.name if placement.parameter else "", tokens[1].text if changes else ""}
        return not set(map(str.casefold, names)).isdisjoint(map(str.casefold, self.tagged))

    def _values(
        self, slot: int, placement: Placement, readings: Mapping[str, Reading]
    ) -> tuple[dict[str, Any], Quality]:
        values = {**placement.values, **self.clock, "messages": self.messages, "selected": float(slot == self.selected)}
        quality = Quality.GOOD
        for option, parameter in (("", placement.parameter), *placement.bound.items()):
            if parameter:
                reading = readings.get(parameter.name, NO_READING)
                # A write-only parameter that has been sent nothing has no value, and nothing is wrong with that.
                unsent = reading.value is None and not parameter.readable
                quality = quality if unsent else max(quality, reading.quality)
                values.update(reading_values(parameter, reading, option))
                for name, series in (("trace", self.traces), ("forecast", self.forecasts)):
                    values[f"{option}.{name}" if option else name] = series.get(parameter.name, ())
                if parameter.scalar and "trace" in placement.reads and not placement.reads.isdisjoint(EXTENTS):
                    trace = (*self.traces.get(parameter.name, ()), (0.0, values[option or "value"]))
                    values.update(extents_of(trace, option))
        values["rehearsed"] = self.rehearsed
        if parameter := placement.parameter:
            if parameter.name in self.limits:
                for key in _LIMITS:
                    limit = getattr(self.limits[parameter.name], key)
                    values[key] = math.nan if limit is None else limit
            if self.alarms is not None:
                alarm = self.alarms.get(parameter.name)
                active = alarm if alarm and alarm.state is not AlarmState.RETURNED else None
                values.update(alarm=float(active.priority) if active else 0.0, limit=active.kind if active else "")
        for option in placement.symbol.defaults.keys() - placement.bound.keys():
            values[option] = placement.values[option]  # an option hides a variable of the same name
        return values, quality

    def _marker(self, placement: Placement, shapes: tuple[Shape, ...], priority: float) -> list[Shape]:
        """The alarm marker, at the symbol's top right. It is hollow if the alarm has returned unacknowledged."""
        alarm = self.alarms.get(placement.parameter.name) if self.alarms and placement.parameter else None
        if not placement.marked or not (alarm or priority):
            return []
        state, priority = (alarm.state, alarm.priority) if alarm else (AlarmState.ACKED, priority)
        device = min((shape.style.device for shape in shapes), default=MAIN_SCREEN)
        size = 34 * (self._unit if device == MAIN_SCREEN else 2.2)
        box = placement.box if device == MAIN_SCREEN else extent(shapes) or placement.box
        width = self.page.size[0] if device == MAIN_SCREEN else 1024
        x, y = min(box.x + box.w - size * 0.3, width - placement.x - size), max(box.y - size * 0.45, -placement.y)
        if box.h > 2 * box.w:  # upright scales stand close together, and a corner could belong to either
            x, y = box.x - size * 0.12, box.y + size * 1.3
        elif device != MAIN_SCREEN and box.w > 4 * box.h:  # so do the rows of a summary
            x, y = box.x + box.w * 0.46, box.y + (box.h - size) / 2 + size * 0.15
        hollow, blink = state is AlarmState.RETURNED, state is AlarmState.UNACK
        return marks.alarm_marker(int(priority), x, y, size, hollow=hollow, blink=blink, device=device)

    @property
    def _unit(self) -> float:
        return max(self.page.size[0] / 1820, self.page.size[1] / 1024)

    def _marks(
        self, placement: Placement, shapes: tuple[Shape, ...], word: str, readings: Mapping[str, Reading]
    ) -> tuple[Shape, ...]:
        page = self.page.colour
        if word:
            main = extent([shape for shape in shapes if shape.style.device == MAIN_SCREEN])
            side = extent([shape for shape in shapes if shape.style.device == SIDE_MONITOR])
            over = (
                marks.quality_mark(placement.box.united(main), word, page, MAIN_SCREEN, self._unit)
                if main or not side
                else []
            )
            return (*over, *(marks.quality_mark(side, word, "PANEL", SIDE_MONITOR, 2.6) if side else ()))
        if shapes and placement.action and refusal(placement.action, readings, self.clock):
            if placement.parameter is None:
                return tuple(marks.fade(placement.box, page, MAIN_SCREEN))
            if not placement.action.unavailable:
                return tuple(marks.grey_out(placement.box))
        return ()
