"""The displayable commands, checked in pixels."""

import random

import numpy as np
import pytest
from PySide6.QtGui import QImage, QPainter

from console.graphics.drawing import draw_symbol
from console.graphics.scene import Scene
from console.graphics.symbols import master_library
from console.language.readings import Quality, Reading
from console.painting.digits import pixels_of
from console.painting.font import Faces, install_font
from console.painting.surface import Surface
from console.painting.theme import Theme
from console.painting.tone import RATE, Speaker, samples
from tests.support.plants import load

PAGE, RED, BLUE, WHITE = "#dcdfe2", "#ff0000", "#0000ff", "#ffffff"


class Picture:
    def __init__(self, catalog, size=(1024, 1024), device=1, **values):
        install_font()
        self.catalog = catalog
        self.page = catalog.displays.page("other", {}, {})
        self.scene, self.readings = Scene(self.page, catalog.displays.artwork), {}
        self.surface = Surface(device, Theme("day"), Faces(), *size)
        self.surface.show(self.page)
        self.show(**values)

    def show(self, quality=Quality.GOOD, **values):
        self.readings.update({name: Reading(value, quality, 0) for name, value in values.items()})
        self.changes = self.scene.update(range(len(self.page.placements)), self.readings)
        self.surface.set_sprites(self.changes.sprites)
        self.surface.set_texts(self.changes.texts)
        self.changed = self.surface.finish()

    def __getitem__(self, point):
        return self.surface.image.pixelColor(*point).name()

    @property
    def pixels(self):
        return pixels_of(self.surface.image).copy()

    def ink(self):
        """The box around all that is not the page's colour."""
        rows, columns = np.nonzero(self.pixels != self.pixels[-1, -1])
        return columns.min(), rows.min(), columns.max(), rows.max()


@pytest.fixture
def draw(qapp, plant):
    def start(background="", display="", files=None, **options):
        files = {"b.background": background, "other.display": f"BACKGROUND b\n{display}", **(files or {})}
        catalog, findings = load(plant(files))
        assert findings == []
        return Picture(catalog, **options)

    return start


@pytest.mark.parametrize(
    ("commands", "inside", "outside"),
    [
        ("POINT(100, 100)", (100, 100), (103, 100)),
        ("VECTOR(100, 100, 300, 100)", (200, 100), (200, 103)),
        ("WIDTH(20) VECTOR(100, 100, 300, 300)", (204, 196), (230, 170)),
        ("WIDTH(4) CIRCLE(200, 200, 50)", (250, 200), (200, 200)),
        ("HBAR(100, 200, 300, 40)", (299, 180), (200, 220)),
        ("VBAR(200, 300, 100, 40)", (180, 100), (220, 200)),
        ("BLOCK(100, 100, 50, 20)", (149, 119), (150, 110)),
        ("RECT(100, 100, 50, 20)", (100, 110), (120, 110)),
        ("DISC(200, 200, 50)", (200, 200), (245, 245)),
        ("PIE(200, 200, 100, 0, 90)", (240, 160), (160, 160)),
        ("WIDTH(6) ARC(200, 200, 100, 90, 270)", (200, 300), (200, 100)),
        ("POLYGON(100, 100, 300, 100, 300, 300)", (300, 200), (280, 150)),
        ("SOLID(100, 100, 300, 100, 300, 300)", (280, 150), (150, 280)),
        ("ROTATE(90, 200, 200) BLOCK(200, 190, 100, 20)", (200, 280), (280, 200)),
        ("CIRCLE(200, 200, 50) CIRCLE(200, 200, 20) FILL(235, 200)", (165, 200), (200, 200)),
        ("LINE(100, 100, 300, 100, 200, 300) VECTOR(200, 300, 100, 100) FILL(200, 150)", (200, 250), (120, 250)),
        ("CURSOR(100, 100) SYMBOL(50, 0, SPOT, size=30)", (175, 125), (145, 105)),
        ("BLOCK(0, 0, 9, 9) SAVE(first) BLOCK(100, 100, 9, 9) RESTORE(first)", (5, 5), (105, 105)),
    ],
)
def test_each_command_paints_where_it_says(draw, commands, inside, outside):
    spot = {"s.symbols": "DEFINE SPOT size=10\nCURSOR(size / 2, 0)\nBLOCK(-size / 2, 0, size, size)\nEND"}
    picture = draw(f"fcolor(red)  # a comment\n{commands}", files=spot)
    assert (picture[inside], picture[outside]) == (RED, PAGE)


def test_fill_keeps_its_outline_and_fills_nothing_when_open(draw):
    picture = draw(
        "FCOLOR(BLUE) WIDTH(4) CIRCLE(99, 99, 50) LINE(300, 0, 300, 99, 400, 99)\n"
        "FCOLOR(#ff0000) FILL(99, 99) FILL(350, 50)"
    )
    assert (picture[149, 99], picture[145, 99], picture[350, 50]) == (BLUE, RED, PAGE)


def test_bcolor_colours_the_page_at_the_head_and_text_after_it(draw):
    picture = draw(
        'BCOLOR(BLUE)\nPOINT(0, 0)\nBCOLOR(RED)\nTEXT(100, 100, "A  B")\n'
        'VIDEO(REVERSE) FCOLOR(WHITE) TEXT(100, 200, "A  B")'
    )
    assert (picture[900, 900], picture[121, 102], picture[121, 202]) == (BLUE, RED, WHITE)


def test_text_hangs_from_its_top_left_unless_aligned(draw):
    left, top, right, bottom = draw('FONT(40) TEXT(100, 200, "<b>HELLO</b>")').ink()
    assert 100 <= left < 106
    assert 200 <= top < 212 < bottom < 248
    assert right - left > 230  # the tags are drawn, not obeyed
    left, _, right, _ = draw('ALIGN(CENTER) TEXT(500, 200, "HOH")').ink()
    assert (left + right) / 2 == pytest.approx(500, abs=2)


def test_coordinates_scale_in_proportion(draw):
    assert draw("BLOCK(0, 0, 512, 256)", size=(1000, 500)).ink() == (250, 0, 499, 124)
    assert draw("BLOCK(0, 0, 1000, 100)", "SIZE 2000 1000", size=(1000, 500)).ink() == (0, 0, 499, 49)


def test_what_blinks_goes_out_in_step(draw):
    files = {"s.symbols": "DEFINE B\nBLINK(ON) FCOLOR(RED) BLOCK(0,0,9,9)\nEND"}
    picture = draw("FCOLOR(RED) BLINK(ON) BLOCK(0,0,9,9) BLINK(OFF) BLOCK(20,0,9,9)", "b - B 40 0", files)
    for lit, expected in ((False, [PAGE, RED, PAGE]), (True, [RED, RED, RED])):
        picture.surface.set_lit(lit)
        picture.surface.finish()
        assert [picture[x, 5] for x in (5, 25, 45)] == expected


def test_device_2_draws_on_the_side_monitor_alone(draw):
    commands = "FCOLOR(RED) DEVICE(2) BLOCK(0, 0, 9, 9) DEVICE(1) BLOCK(20, 0, 9, 9)"
    assert [[draw(commands, device=n)[x, 5] == RED for x in (5, 25)] for n in (1, 2)] == [[False, True], [True, False]]


def test_a_background_restores_what_another_saved(draw):
    picture = draw(
        "RESTORE(base)", files={"a.background": "BCOLOR(WHITE) FCOLOR(RED) BLOCK(0,0,9,9) SAVE(base) BLOCK(20,0,9,9)"}
    )
    assert (picture[5, 5], picture[25, 5]) == (RED, WHITE)


def test_svg_and_png_backgrounds_fill_the_page(draw, tmp_path):
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 4"><rect x="2" width="2" height="2" fill="red"/></svg>'
    )
    picture = draw(display="BACKGROUND p", files={"art/p.svg": svg.encode("utf-16")})
    assert (picture[800, 200], picture[200, 200]) == (RED, PAGE)
    image = QImage(8, 4, QImage.Format.Format_RGB32)
    image.fill(0xFF0000FF)
    image.save(str(tmp_path / "p.png"))
    picture = draw(display="BACKGROUND p.png", files={"p.png": (tmp_path / "p.png").read_bytes()})
    assert (picture[1000, 500], picture[1000, 520]) == (BLUE, PAGE)


def test_a_symbol_draws_its_first_matching_record_and_sounds_on_entering_it(draw):
    symbol = "DEFINE S\nFCOLOR(RED)\nWHEN value > 50\nBLOCK(0,0,9,9) TONE(200)\nWHEN value > 0\nBLOCK(20,0,9,9)\nEND"
    picture = draw(display="s LEVEL S 100 100", files={"s.symbols": symbol}, LEVEL=10.0)
    assert (picture[105, 105], picture[125, 105], picture.changes.tone) == (PAGE, RED, 0)
    picture.show(LEVEL=60.0)
    assert (picture[105, 105], picture[125, 105], picture.changes.tone) == (RED, PAGE, 200)
    picture.show(LEVEL=70.0)
    assert not picture.changes


def test_a_tone_has_its_length_and_no_sound_device_is_no_error():
    assert len(samples(200, 440, 1)) == 2 * RATE // 5
    speaker = Speaker()
    speaker.play(1, 440, 1)
    speaker.close()


@pytest.mark.parametrize("name", master_library())
def test_rule_5_every_symbol_is_marked_when_its_value_is_not_good(draw, name):
    aside = name in ("heading", "summary")
    picture = draw(display=f"s FLOW.SP {name} 100 100 label=Flow", device=1 + aside, **{"FLOW.SP": 40.0})
    good = picture.pixels
    for quality, value in ((Quality.STALE, 40.0), (Quality.BAD, None)):
        picture.show(quality, **{"FLOW.SP": value})
        assert not picture.changes.faults
        assert (picture.pixels != good).sum() > 200
    picture.show(**{"FLOW.SP": 40.0})
    assert np.array_equal(picture.pixels, good)


def test_rule_5_a_mark_shows_through_whatever_lies_on_top_and_covers_bound_values(draw):
    display = "a LEVEL BAR 100 100 sp=@FLOW.SP\nlid - CARD 50 50 w=400 h=200"
    picture = draw(display=display, LEVEL=1.0, **{"FLOW.SP": 2.0})
    good = picture.pixels
    picture.show(Quality.STALE, **{"FLOW.SP": 2.0})
    assert (picture.pixels != good).sum() > 200


def test_a_symbol_that_cannot_be_drawn_is_marked_and_the_rest_go_on(draw):
    picture = draw(
        display="s LEVEL S 9 9", files={"s.symbols": "DEFINE S w=90 h=60\nPOINT(1 / (value - 3), 0)\nEND"}, LEVEL=3.0
    )
    assert "s.symbols:2" in picture.changes.faults[0]
    assert "FAULT" in [shape.text for sprite in picture.changes.sprites.values() for shape in sprite.shapes]


def test_a_changed_value_repaints_only_its_own_rectangle(draw):
    picture = draw(display="a LEVEL REAL 100 100\nb FLOW.SP REAL 600 600", LEVEL=1.0, **{"FLOW.SP": 2.0})
    picture.show(LEVEL=2.0)
    ((left, top, right, bottom),) = picture.changed
    assert 90 < left < right < 270
    assert 90 < top < bottom < 174


def plainly(picture):
    """With no tiles, underlays or memory: each symbol is worked out and painted in turn."""
    surface, scene = picture.surface, picture.scene
    image = surface._background_image().copy()
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for slot, placed in enumerate(picture.page.placements):
            values = scene._values(slot, placed, picture.readings)[0]
            shapes = draw_symbol(placed.symbol, values, picture.catalog.displays.artwork).shapes
            surface._painter.paint(painter, shapes, *surface._origin(placed.x, placed.y), lit=True)
    return pixels_of(image).copy()


@pytest.mark.parametrize("size", [(1024, 1024), (700, 640), (2300, 2160)])
def test_however_a_value_was_reached_the_pixels_are_those_of_a_fresh_picture(draw, size):
    display = """
        a LEVEL REAL 10 10 label=Level -> SET FLOW.SP
        b LEVEL REAL 210 10 align=CENTER
        c LEVEL RAW 410 10 w=70
        over_a_line LEVEL REAL 10 200
        covered LEVEL REAL 210 200
        lid - CARD 240 190 w=40 h=80
        d LEVEL GAUGE 10 400 sp=@FLOW.SP
        e LEVEL INDICATOR 300 400
        f LEVEL BAR 500 400
        g LEVEL PIE 500 500
        h LEVEL TREND 400 700 w=500
        under LEVEL REAL 600 200 align=RIGHT
        over FLOW.SP REAL 630 205
        twin LEVEL REAL 800 10 align=CENTER
    """
    picture = draw("VECTOR(0, 230, 150, 240)", display, size=size, LEVEL=0.0, **{"FLOW.SP": 2.0})
    dice, value = random.Random(1), 0.0
    for _ in range(25 if size[0] < 2000 else 6):
        value = dice.choice([value + dice.uniform(-9, 9), dice.uniform(-200, 200), 10 ** dice.uniform(0, 17)])
        picture.show(LEVEL=value)
        fresh = Picture(picture.catalog, size, LEVEL=value, **{"FLOW.SP": 2.0})
        for shown in (fresh.pixels, picture.pixels):
            # Qt's smoothing of a slanted edge varies a little with the clip.
            difference = np.abs(shown.view(np.uint8).astype(np.int16) - plainly(fresh).view(np.uint8))
            assert difference.max() <= 12, (value, np.argwhere(difference > 12)[:4])
    for value in (1.0, 2.0, 3.0):
        picture.show(LEVEL=value)
    assert {0, 1, 2} <= picture.surface._readouts.fields.keys()
