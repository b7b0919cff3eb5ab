"""Draws rows of text under headings."""

from collections.abc import Callable, Mapping, Sequence

from console.ui.controls.kit import LEFT, RIGHT, Brush

SIZE = 16
GAP = 22
TAG = "TAG"  # in place of a colour: the cell is a dark chip
Styler = Callable[[str, Sequence[str]], tuple[str, bool]]  # from a heading and a row: the colour, and whether bold


def _widths(brush: Brush, columns: Mapping[str, int], rows: Sequence[Sequence[str]], room: float) -> list[float]:
    """Gives each column the width of its text. Spare room is shared out, and missing room is taken from the widest."""
    needs = [
        max(brush.kit.width(cell, SIZE, True) for cell in cells) + GAP + 4 for cells in zip(columns, *rows, strict=True)
    ]
    needs = [-(-need // 24) * 24 for need in needs]  # so that a column does not twitch with each new value
    if (over := room - sum(needs)) >= 0:
        total = sum(map(abs, columns.values()))
        return [need + over * abs(part) / total for need, part in zip(needs, columns.values(), strict=True)]
    cap = room
    while sum(min(need, cap) for need in needs) > room:
        cap -= 4
    return [min(need, cap) for need in needs]


def draw_table(
    brush: Brush,
    top: float,
    pitch: float,
    columns: Mapping[str, int],
    rows: Sequence[Sequence[str]],
    style: Styler,
    right: float = 0,
) -> None:
    """`columns` gives each heading its share of the spare width. A negative share aligns the column right."""
    widths = _widths(brush, columns, rows, brush.w - 64 - right)
    for index, cells in enumerate([list(columns), *rows]):
        x, y = 40.0, top + index * pitch
        brush.fill("WELL" if index % 2 else "PANEL", (32, y, brush.w - 64, pitch))
        for (heading, part), width, cell in zip(columns.items(), widths, cells, strict=True):
            colour, bold = style(heading, cells) if index else ("MUTED", False)
            if colour == TAG:
                brush.tag(x - 4, y + pitch / 2, cell)
            else:
                area, align = (x, y, width - GAP, pitch), RIGHT if part < 0 else LEFT
                size, shrink = SIZE if index else SIZE - 1, brush.kit.width(cell, SIZE) < 2.2 * area[2]
                brush.text(area, cell, size, colour, bold=bold, align=align, shrink=shrink)
            x += width
