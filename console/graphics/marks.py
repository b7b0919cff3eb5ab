"""The marks that the console draws over any symbol: bad quality, SENT, a tag, an alarm, the echo and greying out."""

from console.graphics.shapes import MAIN_SCREEN, Box, Figure, Shape, Style, extent
from console.language.parameters import SENT

ECHO_MARGIN = 5.0
_TAG_HEIGHT = 20.0


def fade(box: Box, page: str, device: int) -> list[Shape]:
    return [
        Shape(Figure.BLOCK, (box.x - 2, box.y - 2, box.w + 4, box.h + 4, 4), Style(page, device=device, opacity=0.6))
    ]


def grey_out(box: Box) -> list[Shape]:
    """Greys out a target that shows a value. Fading it would make a current value look stale."""
    return [Shape(Figure.BLOCK, (*box, 6), Style("ZONE", opacity=0.3))]


def quality_mark(box: Box, word: str, page: str, device: int, unit: float) -> list[Shape]:
    """Fades and frames a symbol, and labels it with a word such as STALE. A small one gets a stroke and one letter.

    `unit` is how many of the page's units make about one pixel, so that the label is legible on any page.
    """
    x, y, w, h = box.x - 3 * unit, box.y - 2 * unit, box.w + 6 * unit, box.h + 4 * unit
    line = Style("OUTLINE", width=1.5 * unit, device=device)
    shapes = [*fade(box, page, device), Shape(Figure.RECT, (x, y, w, h, 5 * unit), line)]
    if w >= 66 * unit and h >= 40 * unit:
        height, width = _TAG_HEIGHT * unit, (12 + 10 * len(word)) * unit
        left, top = x + w - width - 2 * unit, y - height * 0.6
    else:
        height = width = min(_TAG_HEIGHT * unit, max(h * 0.7, 12 * unit))
        left, top, word = x + w - width, y, word[0]
        shapes.append(Shape(Figure.LINE, (x + 2, y + h - 2, x + w - 2, y + 2), line))
    lettering = Style("PANEL", size=height * 0.75, bold=True, across=0.5, down=0.5, device=device)
    shapes.append(Shape(Figure.BLOCK, (left, top, width, height, 4 * unit), Style("INK", device=device)))
    shapes.append(Shape(Figure.TEXT, (left + width / 2, top + height / 2, 0), lettering, word))
    return shapes


def sent_mark(box: Box, shapes: tuple[Shape, ...], unit: float) -> list[Shape]:
    """Marks a value that was last sent and not read back. This label is hollow, while a quality label is solid."""
    device = min(shape.style.device for shape in shapes)
    box, unit = (box, unit) if device == MAIN_SCREEN else (extent(shapes) or box, 2.6)
    h, w = _TAG_HEIGHT * unit, 52 * unit
    frame = (box.x + box.w - w - 2 * unit, box.y - h * 0.6, w, h, 4 * unit)
    lettering = Style("INK", size=h * 0.72, bold=True, across=0.5, down=0.5, device=device)
    return [
        Shape(Figure.BLOCK, frame, Style("WELL", device=device)),
        Shape(Figure.RECT, frame, Style("INK", width=1.5 * unit, device=device)),
        Shape(Figure.TEXT, (frame[0] + w / 2, frame[1] + h / 2, 0), lettering, SENT),
    ]


def tag(box: Box, unit: float) -> list[Shape]:
    """Draws a tag with its hole, like one that hangs on equipment. It is at the top left, clear of the other marks."""
    h, w = _TAG_HEIGHT * 1.1 * unit, 58 * unit
    x, y = box.x - 6 * unit, box.y - h * 0.55
    outline = (x, y + h / 2, x + h / 2, y, x + w, y, x + w, y + h, x + h / 2, y + h)
    lettering = Style("PANEL", size=h * 0.68, bold=True, across=0.5, down=0.5)
    return [
        Shape(Figure.SOLID, outline, Style("INK")),
        Shape(Figure.DISC, (x + h * 0.5, y + h / 2, h * 0.12), Style("PANEL")),
        Shape(Figure.TEXT, (x + (w + h * 0.62) / 2, y + h / 2, 0), lettering, "TAG"),
    ]


def echo(box: Box, device: int) -> list[Shape]:
    frame = (box.x - ECHO_MARGIN, box.y - ECHO_MARGIN, box.w + 2 * ECHO_MARGIN, box.h + 2 * ECHO_MARGIN, 9)
    return [Shape(Figure.RECT, frame, Style("ACCENT", width=4 if device == 1 else 12, device=device))]


def alarm_marker(
    priority: int, x: float, y: float, size: float, *, hollow: bool = False, blink: bool = False, device: int = 1
) -> list[Shape]:
    """Each priority has its own shape, colour and number. The colour blinks, and the number does not."""
    corners = {
        1: (0.1, 0.1, 0.9, 0.1, 0.9, 0.9, 0.1, 0.9),
        2: (0.5, 0.06, 0.97, 0.88, 0.03, 0.88),
        3: (0.5, 0.02, 0.98, 0.5, 0.5, 0.98, 0.02, 0.5),
    }.get(priority)
    points = tuple((y if n % 2 else x) + size * part for n, part in enumerate(corners or (0.5, 0.5)))
    points += () if corners else (size * 0.42,)
    filled, outlined = (Figure.SOLID, Figure.POLYGON) if corners else (Figure.DISC, Figure.CIRCLE)
    fill, ink = ("WELL", "INK") if hollow else ("WHITE", "#1c2228")
    lettering = Style(ink, size=size * 0.48, bold=True, across=0.5, down=0.5, device=device)
    shapes = [Shape(filled, points, Style(fill, device=device))]
    if not hollow:
        shapes.append(Shape(filled, points, Style(f"PRIORITY{priority}", blink=blink, device=device)))
    shapes.append(Shape(outlined, points, Style(ink, width=size / 20, device=device)))
    middle = y + size * (0.62 if priority == 2 else 0.5)
    return [*shapes, Shape(Figure.TEXT, (x + size / 2, middle, 0), lettering, str(priority))]
