"""The debrief's trend as shapes, so that the screen and the PDF show the same picture."""

from itertools import pairwise

from console.graphics.shapes import Box, Figure, Shape, Style
from console.language.parameters import LIMITS, Parameter
from console.training.debrief import Debrief, clock

LEFT, HEAD, FOOT, CAPTION, BADGE = 84, 62, 30, 30, 13
_SMALL = Style("MUTED", size=15, down=0.5)


def _text(x: float, y: float, text: str, style: Style, width: float = 0) -> Shape:
    return Shape(Figure.TEXT, (x, y, width), style, text)


def chart(debrief: Debrief, width: float, height: float) -> list[Shape]:
    span = max(debrief.training_session.seconds if debrief.training_session else 0, 1)
    room = Box(LEFT, HEAD, width - LEFT - 24, height - HEAD - FOOT)
    pitch, shapes = room.h / max(len(debrief.curves), 1), []
    for index, (parameter, points) in enumerate(debrief.curves):
        shapes += _strip(
            parameter, points, Box(room.x, room.y + index * pitch + CAPTION, room.w, pitch - CAPTION), span
        )
    for part in (0, 0.25, 0.5, 0.75, 1):
        shapes.append(_text(room.x + room.w * part, height - FOOT / 2, clock(span * part), _SMALL._replace(across=0.5)))
    taken = {"FAULT": -BADGE * 2.0, "ACTION": -BADGE * 2.0}
    for label, mark in debrief.happenings:
        x, fault = room.x + room.w * mark.seconds / span, mark.kind == "FAULT"
        colour, y = ("INK", BADGE + 2) if fault else ("ACCENT", 3 * BADGE + 6)
        line = Style(colour, width=1, dashed=fault)
        for index in range(len(debrief.curves)):
            top = room.y + index * pitch
            shapes.append(Shape(Figure.LINE, (x, top + CAPTION, x, top + pitch), line))
        place = max(x, taken[mark.kind] + 2 * BADGE + 2)  # badges that are close in time stand side by side
        if place - x < 8 * BADGE and place < width - BADGE:
            taken[mark.kind] = place
            shapes += [
                Shape(Figure.LINE, (place, y, x, HEAD + 4), Style(colour, width=1)),
                Shape(Figure.DISC, (place, y, BADGE), Style(colour)),
                _text(place, y, label, Style("PANEL", size=14, bold=True, across=0.5, down=0.5)),
            ]
    return [*shapes, _text(4, BADGE + 2, "Faults", _SMALL), _text(4, 3 * BADGE + 6, "Actions", _SMALL)]


def _strip(parameter: Parameter, points: tuple[tuple[float, float], ...], box: Box, span: float) -> list[Shape]:
    low, high = min(value for _, value in points), max(value for _, value in points)
    if parameter.states:
        low, high = min(low, parameter.off, parameter.on), max(high, parameter.off, parameter.on)
    scale = 0.0 if parameter.min is None or parameter.max is None else parameter.max - parameter.min
    if (lacking := (0.1 * scale - (high - low)) / 2) > 0:  # or mere noise would fill the strip
        low, high = parameter.bounded(low - lacking), parameter.bounded(high + lacking)
    margin = 0.14 * max(high - low, parameter.last_digit(max(high, -low) or 1.0))

    def row(value: float) -> float:
        return box.y + box.h * (high + margin - value) / (high - low + 2 * margin)

    name = f"{parameter.description or parameter.name}{f', {parameter.units}' * bool(parameter.units)}"
    shapes = [
        Shape(Figure.BLOCK, (*box, 0), Style("WELL")),
        Shape(Figure.RECT, (*box, 0), Style("EDGE", width=1)),
        _text(box.x, box.y - 13, name, Style("INK", size=16, bold=True, down=0.5), box.w),
        *(_text(box.x - 8, row(v), parameter.format(v), _SMALL._replace(across=1), LEFT - 12) for v in {low, high}),
    ]
    for kind in LIMITS:
        if (limit := getattr(parameter, kind.lower())) is not None and low - margin < limit < high + margin:
            y, right = row(limit), box.x + box.w
            shapes.append(Shape(Figure.LINE, (box.x, y, right, y), Style(f"PRIORITY{parameter.priority}")))
            shapes.append(_text(right - 4, max(y - 10, box.y + 9), kind, _SMALL._replace(across=1, size=13)))
    if not parameter.numeric or parameter.writable:  # it steps from one value to the next
        points = (*(point for a, b in pairwise(points) for point in (a, (b[0], a[1]))), points[-1])
    corners = tuple(n for seconds, value in (points[0], *points) for n in (box.x + box.w * seconds / span, row(value)))
    return [*shapes, Shape(Figure.LINE, corners, Style("PEN1"))]
