import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.readings import Quality, Reading
from console.modules.messages import Echo, Notice, Order, ScreenVectors, Tone
from console.modules.window_messages import Answer, Composition, ValueDetails
from tests.support.desk import Desk
from tests.support.plants import AT, load, write_plant


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    return load(write_plant(tmp_path_factory.mktemp("rig")))[0]


@pytest.fixture
def desk(catalog):
    return Desk(catalog)


def test_a_touch_echoes_sounds_and_waits_for_enter(desk):
    desk.give("TOUCH open")
    assert (desk.last(Echo).target.slot, len(desk.all(Tone)), desk.orders) == (3, 1, [])
    desk.give("ENTER", "ENTER")
    assert (desk.orders, desk.last(Echo).target) == (["SET VALVE OPEN"], None)
    assert desk.last(Answer).reason == "nothing is selected"


@pytest.mark.parametrize(
    ("lines", "orders"),
    [
        (["TOUCH open", "TOUCH nothing", "ENTER"], []),
        (["TOUCH open", "TOUCH level", "ENTER"], []),
        (["TOUCH open", "CANCEL", "ENTER"], []),
        (["TOUCH open", "TOUCH flow", "KEY 4", "ENTER"], ["SET FLOW.SP 4"]),
        (
            ["TOUCH flow", "KEY 1", "KEY .", "KEY .", "KEY 5", "KEY 9", "KEY DELETE", "KEY SIGN", "ENTER"],
            ["SET FLOW.SP -1.5"],
        ),
        (["TOUCH flow", "KEY 9", "KEY 0", "KEY 0", "ENTER", "KEY DELETE", "ENTER"], ["SET FLOW.SP 90"]),
        (["TOUCH flow", "1,5", "ENTER"], ["SET FLOW.SP 1,5"]),
        (["TOUCH valve", "PICK OPEN", "PICK closed"], []),
        (["TOUCH valve", "PICK OPEN", "PICK closed", "ENTER"], ["SET VALVE closed"]),
        (["TOUCH verb", "TOUCH noun", "TOUCH state", "ENTER"], ["SET GEAR SLOW"]),
        (["TOUCH noun", "TOUCH verb", "PICK STOP", "ENTER"], ["SET GEAR STOP"]),
        (["TOUCH note", "KEY a", 'KEY " "', 'KEY "#"', "ENTER"], ['SET NOTE "a #"']),
        (["TOUCH other"], ["DISPLAY other"]),
        (["PICK DISPLAY", "PICK overview"], ["DISPLAY overview"]),
        (["TOUCH now"], ["SET FLOW.SP 7"]),
        (
            ["TOUCH 320 440", "ENTER", "TOUCH 480 440", "ENTER"],
            ["ADJUST FLOW.SP -5 BOUNDED", "ADJUST FLOW.SP +5 BOUNDED"],
        ),
        (["BUTTON 1"], []),
        (["BUTTON 1", "ENTER"], ["SET VALVE OPEN"]),
        (["PRESS quick", "SLIDE nothing", "RELEASE"], []),
        (["PRESS quick", "RELEASE"], ["SET VALVE OPEN"]),
    ],
)
def test_inputs_add_up_to_commands(desk, lines, orders):
    desk.give(*lines)
    assert desk.orders == orders


def test_the_keypad_is_told_the_units_and_the_range_and_a_value_out_of_range_is_not_ready(desk):
    desk.give("TOUCH flow", "KEY 9", "KEY 9", "KEY 9")
    shown = desk.last(Composition)
    assert (shown.prompt.units, shown.prompt.limits, shown.prompt.entry) == ("L/s", "-50 to 100 L/s", "999")
    assert (shown.ready, shown.hint) == (False, "FLOW.SP takes -50 to 100 L/s")


def test_a_forgotten_selection_times_out(desk):
    desk.give("TOUCH flow")
    desk.wait(20)
    desk.give("KEY 5")
    desk.wait(20)
    assert desk.last(Composition).text == "SET FLOW.SP 5"
    desk.wait(11)
    desk.give("ENTER")
    assert (desk.orders, desk.last(Composition).text) == ([], "")
    assert "timed out" in desk.last(Notice).text


def test_a_new_display_clears_the_selection(desk):
    desk.give("TOUCH open")
    desk.composer.handle(ScreenVectors(desk.page))
    desk.give("ENTER")
    assert desk.orders == []


def test_a_disabled_target_says_why_and_is_checked_again_at_enter(desk):
    def valve(value, quality=Quality.GOOD):
        desk.table.store({"VALVE": Reading(value, quality, 0)})

    valve(0.0)
    desk.give("TOUCH guard")
    assert desk.last(Answer).reason == "not now: it needs VALVE = OPEN"
    valve(1.0)
    desk.give("TOUCH guard")
    valve(1.0, Quality.STALE)
    desk.give("ENTER")
    assert (desk.last(Answer).reason, desk.orders) == ("not now: VALVE is not current", [])


@pytest.mark.parametrize("target", ["level", "quick", "flow"])
def test_holding_a_value_inspects_it_and_sends_nothing(desk, target):
    desk.give(f"PRESS {target}")
    desk.wait(1)
    desk.composer.handle(Answer(desk.last(Order).ticket, lines=("Name: x",), command=desk.last(Order).command.text))
    desk.give("RELEASE")
    assert (desk.last(ValueDetails).lines, desk.orders) == (("Name: x",), [])
    desk.wait(10)
    assert desk.last(ValueDetails).lines == ()


@pytest.mark.parametrize("ending", ["RELEASE", "SLIDE nothing", "CANCEL", "TOUCH nothing"])
def test_a_momentary_press_is_released_once_however_it_ends(desk, ending):
    desk.give("PRESS jog", "SLIDE jog")
    assert desk.orders == ["SET JOG ON"]
    desk.give(ending, "SLIDE jog", "RELEASE")
    assert desk.orders == ["SET JOG ON", "SET JOG OFF"]


def test_a_held_button_repeats_only_as_fast_as_it_is_answered_and_stops_at_a_refusal(desk):
    desk.give("PRESS more")
    desk.wait(5)
    assert desk.orders == ["ADJUST FLOW.SP 1 BOUNDED"]
    for ok in (True, True, False):
        desk.answer(ok)
        desk.wait(1)
    desk.wait(1)
    assert len(desk.orders) == 3


INPUTS = [f"{verb} {name}" for verb in ("TOUCH", "PRESS", "SLIDE") for name in AT]
INPUTS += [
    "RELEASE",
    "CANCEL",
    "KEY 5",
    "KEY SIGN",
    "PICK OPEN",
    "PICK STOP",
    "7",
    "BUTTON 1",
    "BUTTON 2 DOWN",
    "BUTTON 2 UP",
]


@given(st.lists(st.sampled_from([*INPUTS, *["ENTER"] * 9]) | st.floats(0, 40), max_size=25))
def test_enter_sends_exactly_what_is_shown_and_every_press_is_released(catalog, steps):
    desk = Desk(catalog)
    for step in [*steps, "CANCEL"]:
        shown, before = [Composition(), *desk.all(Composition)][-1], len(desk.orders)
        desk.wait(step) if isinstance(step, float) else desk.give(step)
        new = desk.orders[before:]
        if step == "ENTER":
            assert new == ([shown.text] if shown.ready else [])
        else:  # only a target that says so can do without ENTER
            assert set(new) <= {
                "DISPLAY other",
                "PEN LEVEL",
                "PEN FLOW.SP",
                "SET FLOW.SP 7",
                "SET VALVE OPEN",
                "SET JOG ON",
                "SET JOG OFF",
                "ADJUST FLOW.SP 1 BOUNDED",
            }
    jogs = [order for order in desk.orders if "JOG" in order]
    assert jogs == ["SET JOG ON", "SET JOG OFF"] * (len(jogs) // 2)
