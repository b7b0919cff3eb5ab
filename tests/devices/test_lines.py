import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.devices.calibration import TARGETS, CalibrationRun, Calibrations
from console.devices.lines import LineFilter
from console.language.command_library import Library
from console.language.command_syntax import Vocabulary
from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from tests.support.plants import load

LIBRARY = Library(Vocabulary(Parameters([Parameter("A", "sim", writable=True)])))
GOOD = [b"TURN -3", b"roll 5 -2", b"CLICK DOWN", b"BUTTON 3", b"PRESS 10 4000 WINDOW", b"RELEASE", b"ENTER"]


@pytest.mark.parametrize(
    "line",
    [
        b"SET A 5",
        b"PICK SET A 5",
        b"KNOB A",
        b"RUN x",
        b"5",
        b"TURN",
        b"TURN 1e999",
        b"\xffENTER",
        b"ENTER" + b" " * 99,
    ],
)
def test_all_but_an_input_line_is_dropped_and_counted(line):
    sieve = LineFilter(LIBRARY)
    assert (sieve.feed(line + b"\r\nTURN 1\r\n"), sieve.noise, sieve.lines) == (["TURN 1"], 1, 1)


@given(
    st.lists(st.sampled_from(GOOD) | st.binary().map(lambda b: b"\x00" + b.translate(None, b"\r\n"))), st.integers(1, 9)
)
def test_good_lines_pass_among_any_noise_however_the_bytes_are_cut(lines, size):
    sieve, data = LineFilter(LIBRARY), b"".join(line + b"\n" for line in lines)
    passed = [line for start in range(0, len(data), size) for line in sieve.feed(data[start : start + size])]
    assert passed == [line.decode() for line in lines if line in GOOD]
    assert sieve.noise == len(lines) - len(passed)


def test_a_line_counts_only_once_it_has_ended_and_rubbish_does_not_spoil_the_next():
    sieve = LineFilter(LIBRARY)
    assert sieve.feed(b"TURN 1") == []
    sieve.pause()
    assert sieve.feed(b"2\n\xfe\x00") == ["TURN 12"]
    sieve.pause()
    assert (sieve.feed(b"ENTER\n"), sieve.noise) == (["ENTER"], 1)


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ('a = "spy:///dev/ttyS0?file=x"', "is no serial line"),
        ('a = "serial:///dev/ttyS0?baud=fast"', "baud is a whole number"),
        ('a = { url = "/dev/ttyS0", parity = "some" }', "parity is one of"),
        ('a = { url = "/dev/ttyS0", baudrate = 9600 }', "did you mean baud?"),
    ],
)
def test_a_faulty_device_is_named_with_its_line(plant, entry, fault):
    (found,) = load(plant(settings=f"[devices]\n{entry}"))[1]
    assert found.startswith("plant.toml:4:")
    assert fault in found


def calibrated(raw_of):
    trial = CalibrationRun()
    return [trial.take("overlay", raw_of(*target)) for target in TARGETS][-1]


def test_two_points_calibrate_an_overlay_that_is_upside_down_and_the_result_is_kept(tmp_path):
    Calibrations(tmp_path).store({"overlay": calibrated(lambda x, y: (200 + 3 * x, 3900 - 3.5 * y))})
    assert Calibrations(tmp_path).apply("overlay", (200 + 3 * 17, 3900 - 3.5 * 1000)) == pytest.approx((17, 1000))


@pytest.mark.parametrize("raw_of", [lambda x, y: (5, 5), lambda x, y: (y, x)])
def test_a_calibration_that_the_third_touch_does_not_confirm_is_refused(raw_of):
    with pytest.raises(InputError):
        calibrated(raw_of)


def test_format_1_opens_and_a_damaged_file_is_left_alone(tmp_path):
    (path := tmp_path / "calibration.json").write_text('{"format": 1, "devices": {"a": [2, 1, 3, 0]}}')
    assert Calibrations(tmp_path).apply("a", (1, 1)) == (3, 3)
    path.write_text("{")
    with pytest.raises(InputError, match="cannot be read"):
        Calibrations(tmp_path).store({})
    assert path.read_text() == "{"
