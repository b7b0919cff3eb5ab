import pytest

from console.editing import alignment, text_hints
from console.editing.display_layout import DisplayLayout
from console.editing.project import Project
from console.editing.properties import fields_of
from console.graphics.shapes import Box
from tests.support.plants import load

BACKGROUND = """\
FCOLOR(PIPE) WIDTH(4)  # pipes
LINE(0, 0, 100, 0, 100, 50) VECTOR(5, 5, 9, 9)
SYMBOL(200, 200, VESSEL, w=100, h=50, label="A, (b)")
LET n = 3
DISC(n * 10, 5, 5)
FCOLOR(INK) TEXT(300, 10, "x")
"""
DISPLAY = "BACKGROUND b\nINCLUDE other 10 20\nflow  FLOW.SP  REAL  100  100  -> SET FLOW.SP  # keep\n"
B, D = ("background", "b"), ("display", "overview")


@pytest.fixture
def display(plant):
    return DisplayLayout(Project(load(plant({"overview.display": DISPLAY, "b.background": BACKGROUND}))[0]), "overview")


def test_things_move_and_grow_in_their_own_lines(display):
    pipe, stub, vessel, _, included, flow = display.items
    texts = display.reshaped(
        {each: each.box.moved(10, 1) for each in (pipe, stub, included)}
        | {vessel: Box(200, 190, 150, 60), flow: Box(100, 100, 200, 64)}
    )
    assert texts[D] == DISPLAY.replace("10 20", "20 21").replace("100  ->", "100 w=200  ->")
    assert texts[B].splitlines()[1:3] == [
        "LINE(10, 1, 110, 1, 110, 51) VECTOR(15, 6, 19, 10)",
        'SYMBOL(200, 190, VESSEL, w=150, h=60, label="A, (b)")',
    ]
    assert "LINE(0, 0, 100, 0, 120, 70)" in display.with_corner(pipe, 2, 120, 70)[B]


def test_a_new_colour_or_a_deletion_leaves_the_look_of_the_rest(display):
    pipe, _, _, text, *_ = display.items
    colour = {item: next(f for f in fields_of(display, [item]) if f.title == "Colour") for item in (pipe, text)}
    assert "FCOLOR(BLUE) LINE(0, 0, 100, 0, 100, 50) FCOLOR(PIPE) VECTOR" in colour[pipe].write("blue")[B]
    assert colour[text].write("blue")[B].endswith('\nFCOLOR(BLUE) TEXT(300, 10, "x")\n')
    assert (
        display.without([pipe, text])[B]
        == BACKGROUND.replace("LINE(0, 0, 100, 0, 100, 50) ", "").rpartition("FCOLOR")[0]
    )


def test_a_copy_is_pasted_beside_its_original_under_a_new_name(display):
    assert display.pasted(display.copied(display.items[-1:]), 20)[D].endswith(
        "\nflow2  FLOW.SP  REAL  120  120  -> SET FLOW.SP  # keep\n"
    )
    assert display.pasted(display.copied(display.items[1:2]), 20)[B].endswith(
        "\nFCOLOR(PIPE) WIDTH(4) VECTOR(25, 25, 29, 29)\n"
    )


def test_boxes_are_aligned_distributed_and_snapped():
    boxes = [Box(0, 0, 10, 10), Box(100, 30, 20, 20), Box(15, 5, 30, 10)]
    assert [box.x for box in alignment.aligned(boxes, "Right")] == [110, 100, 90]
    assert [box.x for box in alignment.distributed(boxes, 0)] == [0, 100, 40]
    assert [alignment.snap(Box(x, 0, 40, 40), [Box(103, 0, 400, 1)], 0, 4) for x in (101, 32)] == [(2, 103), (-2, None)]


@pytest.mark.parametrize(
    ("kind", "line", "words"),
    [
        ("display", "a le", ["LEVEL"]),
        ("display", "a LEVEL GA", ["GAUGE"]),
        ("display", "a LEVEL BAR 0 0 s", ["sp=", "send="]),
        ("display", "a LEVEL BAR 0 0 sp=@FL", ["FLOW.SP"]),
        ("display", "a - BUTTON 0 0 -> SET VALVE O", ["OPEN"]),
        ("procedure", "again: WAIT U", ["UNTIL"]),
        ("background", "FCOLOR(PIP", ["PIPE"]),
    ],
)
def test_completion_knows_where_it_is(display, kind, line, words):
    assert text_hints.completions(display.project, kind, line)[1] == words
