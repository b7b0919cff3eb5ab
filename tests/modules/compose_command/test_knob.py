"""The knob, held buttons and margins in COMPOSE COMMAND, and the transforms."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter
from console.modules.messages import Mode, Notice, Order, ScreenVectors
from console.modules.window_messages import Answer, Composition, KnobView
from tests.support.desk import Desk
from tests.support.plants import load, only, write_plant


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    return load(write_plant(tmp_path_factory.mktemp("rig")))[0]


@pytest.fixture
def desk(catalog):
    desk = Desk(catalog)
    desk.wait(1)
    return desk


def test_turns_merge_while_a_change_is_under_way_and_one_more_change_carries_them_all(desk):
    desk.give("KNOB FLOW.SP SCALE 2", "TURN 1", *["TURN 3"] * 50, "TURN -5")
    desk.wait(2)
    assert desk.orders == ["ADJUST FLOW.SP +2 BOUNDED"]
    for _ in range(3):
        desk.answer()
        desk.wait(1)
    assert desk.orders[1:] == ["ADJUST FLOW.SP +290 BOUNDED"]


@given(st.sampled_from(["LINEAR", "INCREMENTAL"]), st.lists(st.integers(-9, 9) | st.none(), max_size=40))
def test_no_turn_is_lost_however_the_answers_fall(catalog, law, steps):
    desk = Desk(catalog)
    desk.give(f"KNOB FLOW.SP {law} SCALE 0.5")
    answered = 0
    for step in [*steps, None, None, None]:
        if step is not None:
            desk.give(f"TURN {step}")
        elif len(desk.orders) > answered:
            answered += 1
            desk.answer()
        desk.wait(0.06)
        assert len(desk.orders) <= answered + 1
    clicks = sum(n if law == "LINEAR" else (n > 0) - (n < 0) for n in steps if n)
    assert sum(order.command["delta"] for order in desk.all(Order)) == clicks / 2


def test_rule_2_turns_behind_a_change_that_failed_are_not_sent(desk):
    desk.give("KNOB FLOW.SP", "TURN 1", "TURN 5")
    desk.answer(ok=False)
    desk.wait(1)
    assert len(desk.orders) == 1


@pytest.mark.parametrize("ending", ["KNOB OFF", "MODE TEST", "SELECT a b", "REPLAY -1m", "mode", "select", "unused"])
def test_the_assignment_ends(desk, ending):
    desk.give("KNOB FLOW.SP")
    match ending:
        case "mode":
            desk.composer.handle(ScreenVectors(desk.page, Mode(1, 1)))
        case "select":
            desk.composer.handle(ScreenVectors(desk.page, selections=1))
        case "unused":
            desk.wait(121)
            assert "let go of FLOW.SP" in desk.last(Notice).text
        case _:
            desk.give(ending)
    desk.give("TURN 1")
    assert desk.last(KnobView).parameter is None
    assert desk.last(Answer).reason.startswith("the knob is not assigned")
    assert not [order for order in desk.orders if "ADJUST" in order]


def test_the_assignment_outlasts_a_change_of_display_and_each_turn_renews_it(desk):
    desk.give("KNOB FLOW.SP")
    desk.composer.handle(ScreenVectors(desk.page))
    for _ in range(3):
        desk.wait(100)
        desk.give("TURN 1")
        desk.answer()
    assert len(desk.orders) == 3


@pytest.mark.parametrize(
    ("touch", "assigned"),
    [("flow", "FLOW.SP 1"), ("480 440", "FLOW.SP 5"), ("valve", "VALVE 1"), ("level", "LEVEL is read-only")],
)
def test_the_knob_is_assigned_by_a_touch_which_sends_nothing(desk, touch, assigned):
    desk.give("PICK KNOB", f"TOUCH {touch}")
    views = desk.all(KnobView)
    assert (
        f"{views[-1].parameter.name} {views[-1].transform.scale:g}" if views else desk.last(Answer).reason
    ) == assigned
    assert desk.orders == []


def test_a_held_button_goes_by_the_knobs_transform_and_the_knob_takes_over_from_it(desk):
    desk.give("KNOB FLOW.SP LOG SCALE 0.1", "PRESS more")
    assert (desk.orders, desk.last(Order).transform.law) == (["ADJUST FLOW.SP +0.1 BOUNDED"], "LOG")
    desk.answer()
    desk.give("TURN -2")
    for _ in range(3):
        desk.answer()
        desk.wait(1)
    assert desk.orders[1:] == ["ADJUST FLOW.SP -0.2 BOUNDED"]


HELD = """\
nudge M NUDGE  0 0   w=200 h=80 step=5 send=held
ramp  - BUTTON 0 100 w=200 h=80 send=held -> RAMP F 100 RATE 2
shot  - BUTTON 0 200 w=200 h=80 send=held -> PULSE K 300ms
ask   - BUTTON 0 300 w=200 h=80 -> RAMP F
"""


@pytest.mark.parametrize(
    ("y", "repeats", "orders"),
    [
        (40, 0, ["ADJUST M +5 BOUNDED"]),
        (40, 1, ["ADJUST M +5 BOUNDED"] * 2 + ["STOP M"]),
        (140, 2, ["RAMP F 100 RATE 2", "STOP F"]),
        (240, 0, ["PULSE K 300ms"]),
        (240, 2, ["PULSE K 300ms"] * 3 + ["STOP K"]),
    ],
)
def test_rule_7_what_a_finger_kept_going_stops_when_it_lifts(plant, y, repeats, orders):
    files = only("name,link,access,slew\nM,sim,rw,1\nF,sim,rw\nK,sim,rw", overview_display=HELD)
    desk = Desk(load(plant(files))[0])
    desk.give(f"PRESS 150 {y}")
    for _ in range(repeats):
        desk.answer()
        desk.wait(0.5)
    desk.give("RELEASE")
    assert desk.orders == orders
    assert [order.release.text for order in desk.all(Order) if order.release] == [o for o in orders if "STOP" in o]


def test_a_ramp_asks_for_its_value_and_then_its_rate(plant):
    desk = Desk(load(plant(only("name,link,access\nM,sim,rw\nF,sim,rw\nK,sim,rw", overview_display=HELD)))[0])
    desk.give("TOUCH 9 340", "KEY 9", "ENTER", "KEY 2", "ENTER")
    assert desk.orders == ["RAMP F 9 RATE 2"]


@pytest.mark.parametrize(
    ("mode", "path", "composed", "orders"),
    [
        ("POINT", "open valve", "SET VALVE OPEN", []),
        ("STREAM", "open valve", "SET VALVE", []),
        ("STREAM", "nothing open", "SET VALVE OPEN", []),
        ("STREAM", "open nothing", "", []),
        ("STREAM", "open jog now", "", []),
        ("STREAM", "now nothing", "", []),
        ("STREAM", "now nothing now", "", ["SET FLOW.SP 7"]),
        ("STREAM", "open other", "", ["DISPLAY other"]),
        ("STREAM", "jog open", "", ["SET JOG ON", "SET JOG OFF"]),
    ],
)
def test_in_stream_mode_the_selection_follows_the_finger_and_sliding_writes_nothing(desk, mode, path, composed, orders):
    first, *rest = path.split()
    desk.give(f"TOUCHMODE {mode}", f"PRESS {first}", *(f"SLIDE {place}" for place in rest), "RELEASE")
    assert ([Composition(), *desk.all(Composition)][-1].text, desk.orders) == (composed, orders)


SMALL = """\
SIZE 1576 864
a - AREA 100 100 w=20 h=20 -> SET FLOW.SP 1
b - AREA 130 100 w=20 h=20 -> SET FLOW.SP 2
c - AREA 100 124 w=200 h=200 -> SET FLOW.SP 3
v LEVEL REAL 0 95 w=95 h=20
"""


@pytest.mark.parametrize(
    ("point", "slot"),
    [
        ((110, 80), 0),
        ((110, 70), None),
        ((124, 110), 0),
        ((126, 110), 1),
        ((125, 110), None),
        ((110, 125), 2),
        ((110, 123), None),
        ((94, 105), 3),
        ((305, 200), None),
    ],
)
def test_a_small_target_has_a_margin_that_takes_nothing_from_a_neighbour(plant, point, slot):
    page = load(plant({"overview.display": SMALL}))[0].displays.page("overview", {}, {})
    assert getattr(page.target_at(*point), "slot", None) == slot


P = Parameter("P", "sim", min=-50, max=100, writable=True)


@pytest.mark.parametrize(
    ("options", "present", "amount", "target"),
    [
        ({}, 5, 2.5, 7.5),
        ({}, 99, 5, 100),
        ({"law": "LOG"}, 5, 1, 50),
        ({"law": "LOG"}, -5, -1, -0.5),
        ({"law": "LOG"}, 5, 1e9, 100),
        ({"sign": "POSITIVE"}, 1, -5, 0),
        ({"lo": 10.0, "hi": 20.0}, 19, 5, 20),
        ({"lo": 10.0, "hi": 20.0}, 50, -1, 49),
        ({"lo": 10.0, "hi": 20.0}, 50, 1, 50),
    ],
)
def test_a_transform_moves_a_value_within_its_limits_and_never_with_a_bump(options, present, amount, target):
    assert Transform.of(P, options).move(P, present, amount)[0] == pytest.approx(target)


def test_turns_too_small_for_the_device_add_up():
    whole = Parameter("P", "sim", grain=1.0)
    value, rest = 5.0, 0.0
    for _ in range(25):
        value, rest = Transform.of(whole, {}).move(whole, value, 0.1, rest)
    assert (value, rest) == (7, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("KNOB NOTE", "is text"),
        ("KNOB FLOW.SP SCALE 0", "above zero"),
        ("KNOB FLOW.SP RANGE 5 1", "low end first"),
        ("KNOB FLOW.SP RANGE 200 300", "no room"),
        ("KNOB FLOW.SP POSITIVE RANGE 1 2", "one of"),
        ("KNOB GEAR LOG", "has states"),
        ("RAMP VALVE OPEN RATE 1", "not a number"),
        ("RAMP FLOW.SP 5 RATE 0", "above zero"),
        ("PULSE FLOW.SP 2d", "10ms to 1d"),
    ],
)
def test_a_senseless_setting_is_refused(catalog, line, reason):
    with pytest.raises(InputError, match=reason):
        catalog.library.parse_line(line)


def test_turns_that_wait_are_sent_when_the_assignment_ends(desk):
    desk.give("KNOB FLOW.SP", "TURN 1", "TURN 10", "KNOB OFF")
    assert desk.orders == ["ADJUST FLOW.SP +1 BOUNDED", "ADJUST FLOW.SP +10 BOUNDED"]


def test_stop_lets_go_of_a_button_that_is_stuck(desk):
    desk.give("PRESS more")
    desk.answer()
    desk.give("STOP ALL")
    desk.wait(5)
    assert desk.orders == ["ADJUST FLOW.SP 1 BOUNDED", "STOP ALL"]
