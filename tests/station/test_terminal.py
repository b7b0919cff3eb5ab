import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.station import picture
from console.station.grid import COLOURS, Cell, Grid, blank_rows, painted, write_text
from console.station.lines import with_checksum
from console.station.tables import Button, Meter
from console.station.terminal import Station

ENTER = (75, 46)


class Bench(Station):
    def __init__(self, *lines):
        super().__init__()
        self.now = 0.0
        self.feed(b"\x04", 0)
        self.tell(*lines)

    def tell(self, *lines):
        return self.feed("".join(f"{line}\r" for line in lines).encode(), self.now).decode().split()

    def tap(self, *places):
        """Returns what ST then answers."""
        for place in places:
            self.touch(*place, self.now)
            self.lift()
        return self.tell("ST")[0]


def test_it_starts_in_native_mode_and_control_d_and_nm_switch():
    station = Station()
    assert station.feed(b"ST\r\x1b[3;5H\x1b[31;5mA\x1b[2b", 0) == b""
    assert (station.grid.rows[0][0].character, station.grid.rows[2][4:8]) == (
        "S",
        [*[Cell("A", "R", "K", True)] * 3, Cell()],
    )
    assert station.key("x") == b"x"
    assert station.feed(b"\x04\x1b[2J\rST\rNM\r\x1b[48;1HZ\x04EP\r", 0) == b"CL\r\n"
    assert [row[0].character for row in station.grid.rows].count(" ") == 47


def test_a_button_waits_for_enter_and_another_touch_moves_or_clears_the_echo():
    station = Bench("AB,1,1", "AB,64,880,R")
    assert (station.tap((1, 1)), station.chosen) == ("CL", "TB,1")
    assert (station.tap((79, 43), ENTER), station.tap(ENTER)) == ("TB,64", "CL")
    assert station.tap((0, 0), (40, 20), ENTER) == "CL"


def test_immediate_invisible_disabled_and_buffered_buttons():
    station = Bench("AB,1,42,IZ", "AB,2,43,I,K", "AB,3,50,ID", "AB,4,124,IZ", "AS,1,201-243,500")
    touched = [station.tap(place) for place in ((0, 0), (4, 2), (18, 2), (4, 4), (6, 0), (5, 13), (38, 24), (8, 8))]
    assert touched == ["TB,1", "TB,2", "CL", "CL", "CL", "TB,1", "TB,1", "TB,4"]
    drawn = [
        sprite.shapes[0].figure.name for layer, sprite in picture.sprites(station, None).items() if 48 < layer < 113
    ]
    assert drawn == ["BLOCK", "RECT", "BLOCK"]


@pytest.mark.parametrize(("mode", "colour", "blink"), [(1, "G", 0), (2, "Y", 1), (3, "Y", 0), (4, "R", 1), (5, "R", 0)])
def test_the_five_modes(mode, colour, blink):
    station = Bench("AB,1,1,BFI", "AM,1,0,5,4,BrF,a,b", f"UB,1,{mode}", f"UM,1,{mode},")
    assert station.tables.buttons[1] == Button(colour, blink, immediate=True)
    assert station.tables.meters[1] == Meter(0, 5, 4, "a,b", colour.replace("G", "W"), "K", blink)


def test_meters_are_touched_updated_and_released_and_never_cut_a_number_short():
    station = Bench("AM,128,10,10,4,EL,1.5", "AM,2,0,0,4")
    assert (station.tap((17, 11), ENTER), station.tap((0, 0), ENTER)) == ("TM,128", "CL")
    station.tell("UM,2,12345")
    assert {shape.text for shape in picture.sprites(station, None)[114].shapes} == {"", "*"}
    station.tap((10, 10))
    station.tell("RM,128")
    assert station.tap(ENTER) == "CL"


def test_stream_mode_repeats_while_held_and_the_echo_follows_the_finger():
    station = Bench("AB,1,1,I", "AB,2,5", "SS")
    station.touch(0, 0, 0)
    assert station.tell("ST", "ST") == ["TB,1", "TB,1"]
    station.touch(8, 0, 0, moved=True)
    assert (station.tell("ST", "SP"), station.chosen) == (["CL"], "TB,2")
    station.touch(0, 0, 0, moved=True)
    assert station.chosen == "TB,2"


def test_switches_and_a_typed_command():
    station = Bench("AB,1,1,I", "VN", "EM", "EA", "DS")
    assert (station.tap((0, 0)), station.shows_numbers, station.shows_messages, station.alarm) == ("CL", 1, 1, 1)
    station.tell("VX", "DM", "DA", "ES")
    assert (station.tap((0, 0)), station.shows_numbers, station.shows_messages, station.alarm) == ("TB,1", 0, 0, 0)
    for character in "SET A 5x\b\r":
        station.key(character)
    assert station.tell("ST", "ST") == ["SET", "A", "5", "CL"]
    station.touch(0, 0, 0)
    assert station.tell("IS", "ST") == ["CL"]


def test_with_checksums_a_damaged_line_does_nothing_and_is_told_of():
    station = Bench("EC")
    assert (
        station.feed(with_checksum("AB,1,1").replace(b"B,1", b"B,2") + b"\rST\r" + (with_checksum("ST") + b"\r") * 2, 0)
        == b"NK*99\r\nCL*8F\r\n"
    )
    assert (station.tables.buttons, station.tell(with_checksum("DC").decode(), "ST")) == ({}, ["CL"])


@pytest.mark.parametrize(
    "line", "AB,65,1 AB,1,961 AB,1,1,Q AM,129,0,0,1 AM,1,78,0,3 UB,9,R UM,9,x RM,9 AS,9,1 ZZ".split()
)
def test_a_wrong_command_is_shown_and_changes_nothing(line):
    station = Bench(line)
    assert (station.complaint.startswith(line), station.tables, station.tell("ST")) == (True, Bench().tables, ["CL"])


def test_rule_5_when_the_host_falls_silent_values_are_marked_and_no_touch_waits_for_it():
    station = Bench("AB,1,1,I", "AM,1,9,9,3,,42", *["ST"] * 5)
    station.touch(0, 0, 1)
    station.tick(4)
    station.touch(0, 0, 4)
    assert any(shape.style.colour == "MAGENTA" for shape in picture.sprites(station, None)[113].shapes)
    assert (station.tell("ST"), station.host_silent) == (["CL"], False)


PENS = st.builds(Cell, st.just(" "), st.sampled_from(COLOURS), st.sampled_from("KKB"), st.booleans())
TEXTS = st.tuples(st.integers(0, 79), st.integers(0, 43), st.text("a ─°", max_size=90), PENS)


@given(st.lists(TEXTS, max_size=6))
def test_any_page_arrives_as_it_was_drawn(texts):
    rows, grid = blank_rows(), Grid()
    for text in texts:
        write_text(rows, *text)
    for byte in painted(rows):
        grid.take(byte)
    assert grid.rows == rows


@given(
    st.lists(
        st.sampled_from([*b"AB AS AM UM UB RM , , 1 99 - \r \r \x04 NM\r \x1b[ ; H b L \xff".split(b" "), b"\n" * 50])
    )
)
def test_after_any_bytes_it_still_answers(parts):
    assert Station().feed(b"".join(parts) + b"\x04ST\r", 0).endswith(b"CL\r\n")


def test_digits_that_are_keyed_for_a_meter_follow_its_touch_and_never_another():
    station = Bench("AM,1,0,0,8,E", "AM,2,0,4,8,E")
    four, five = (16, 46), (21, 46)
    assert (station.tap((1, 0), four, five, ENTER), station.tap(), station.tap()) == ("TM,1", "45", "CL")
    assert (station.tap((1, 0), four, (1, 4), ENTER), station.tap()) == ("TM,2", "CL")
