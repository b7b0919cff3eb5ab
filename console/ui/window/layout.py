"""Where the window's parts go."""

from typing import TYPE_CHECKING

from console.ui.controls.keypad import Letters
from console.ui.controls.kit import Area, Part
from console.ui.window import mode_strip
from console.ui.window.mode_strip import colour_of

if TYPE_CHECKING:
    from console.ui.window.main_window import Window

BAR, FOOTER, SIDE, SCRUBBER = 64, 88, 344, 56


def lay_out(window: "Window") -> dict[Part, Area]:
    """It also sets the unit of length."""
    # Below 1344×756 the parts stop shrinking in step, so that keys stay large enough for a finger.
    across, down = window.width() / 1920, window.height() / 1080
    kit = window.kit
    kit.unit = max(min(across, down), min(0.7, across * 1.32, down * 1.05))
    w, h = window.width() / kit.unit, window.height() / kit.unit
    top = 2 * BAR + mode_strip.HEIGHT * bool(colour_of(window.strip.mode)) + SCRUBBER * bool(window.strip.mode.moment)
    body, edge = h - top - FOOTER, mode_strip.EDGE
    return {
        window.header: (0, 0, w, BAR),
        window.strip: (0, BAR, w, mode_strip.HEIGHT),
        window.scrubber: (0, BAR + mode_strip.HEIGHT, w, SCRUBBER),
        window.banner: (0, top - BAR, w, BAR),
        window.stage: (0, top, w - SIDE, body),
        window.keypad: (w - SIDE, top, SIDE, body),
        window.letters: (0, h - FOOTER - Letters.HEIGHT, w - SIDE, Letters.HEIGHT),
        window.footer: (0, h - FOOTER, w, FOOTER),
        window.veil: (0, BAR, w, h - BAR),
        **dict(zip(window.edges, ((0, 0, edge, h), (w - edge, 0, edge, h), (0, h - edge, w, edge)), strict=True)),
    }
