import pytest

from console.procedures.recorder import Recorder
from tests.support.plants import load, procedures


@pytest.fixture
def catalog(plant):
    return load(plant())[0]


def learned(catalog, *steps):
    """Each step is its time, then a command and the value that it left, or a parameter with its old and new value."""
    recorder = Recorder("job", "someone", live=False)
    for at, text, *values in steps:
        if len(values) == 2:
            recorder.arrival(catalog.plant.parameters[text], *values, at)
        elif values:
            recorder.change(catalog.library.parse_line(text), values[0], at)
        else:
            recorder.step(catalog.library.parse_line(text), at)
    return recorder.text


def commands(text):
    return [line.partition("  #")[0].rstrip() for line in text.splitlines()[1:]]


def test_a_run_of_adjustments_is_one_set_and_pauses_become_waits(catalog):
    turns = [(10 + n / 2, "ADJUST FLOW.SP 1", 6.0 + n) for n in range(8)]
    text = learned(
        catalog, *turns, (14, "set valve 1", 1.0), (21.2, "ADJUST FLOW.SP 1", 14.0), (148, "SET GEAR 0", 0.0)
    )
    assert commands(text) == [
        "SET FLOW.SP 13",
        "SET VALVE OPEN",
        "WAIT 7s",
        "SET FLOW.SP 14",
        "WAIT 130s",
        "SET GEAR STOP",
    ]


def test_a_press_and_its_release_keep_their_length(catalog):
    assert commands(learned(catalog, (0, "SET JOG ON", 1.0), (0.62, "SET JOG OFF", 0.0)))[1] == "WAIT 600ms"


def test_a_touched_value_takes_the_place_of_the_pause_with_a_threshold_that_can_be_reached(catalog):
    steps = (
        (0, "SET VALVE OPEN", 1.0),
        (45, "WAIT 45s"),
        (50, "LEVEL", 40.0, 24.96),
        (51, "LEVEL", 24.96, 69.99),
        (52, "GEAR", 0.0, 2.0),
    )
    assert commands(learned(catalog, *steps))[1:] == [
        "WAIT UNTIL LEVEL <= 25 TIMEOUT 2m",
        "WAIT UNTIL LEVEL >= 69.9 TIMEOUT 30s",
        "WAIT UNTIL GEAR = FAST TIMEOUT 30s",
    ]


def test_what_is_learned_passes_check(catalog, plant):
    text = learned(
        catalog, (0, "SET NOTE x", 'a "b" # c'), (3, "note done"), (4, "WAIT UNTIL LEVEL > 1"), (9, "WAIT 5s")
    )
    again, findings = load(plant(procedures(job=text)))
    assert (findings, again.procedures.read("job").lines[0][1][2].text) == ([], 'a "b" # c')
