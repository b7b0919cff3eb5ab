import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.tcu import frames
from console.tcu.frames import Deframer, Frame, Status
from console.tcu.memory import Memory
from console.tcu.sides import MasterSide, TerminalSide
from console.tcu.unit import Unit


class Desk:
    """A terminal at a unit whose building and clock the test moves."""

    def __init__(self, memory=None, now=1000.0):
        self.now, self.channels, self.driven = now, {}, {}
        self.unit = Unit(self, memory or Memory(epoch=now), lambda: self.now)
        self.side = TerminalSide(self.unit)

    def measure(self, channel):
        return self.channels.get(channel, 0.0)

    def drive(self, set_point, value):
        self.driven[set_point] = value
        return True

    def __call__(self, *lines):
        """The answer to the last, without the echo and the prompt."""
        for line in lines:
            said = self.side.feed(f"{line}\r".encode(), self.now).decode()
        assert said.startswith(line) and said.endswith("\r\n>")
        return said.split("\r\n")[1:-1]

    def wait(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.unit.advance(1)


@pytest.fixture
def desk():
    return Desk()


def test_at_power_up_all_is_manual_the_time_is_zero_and_setting_it_clears_the_alarm(desk):
    assert desk("SR A") == [f"SP {n:02d} 0 MANUAL" for n in range(1, 33)]
    assert (desk("TM"), desk("AR"), len(desk("VR A"))) == (["TIME 00:00:00 DAY 001"], ["ALARM 1 POWER UP"], 40)
    assert desk("ts 23 59 30 365") == []
    desk.wait(45)
    assert (desk("TM"), desk("AR")) == (["TIME 00:00:15 DAY 366"], ["NO ALARMS"])


def test_set_points_are_adjusted_and_go_back_to_manual(desk):
    assert desk("SA 1 -50", "SA 32 50", "SR 1 32") == ["SP 01 -50 AUTO", "SP 32 50 AUTO"]
    assert (desk("SM 1", "SR 1"), desk.driven) == (["SP 01 0 MANUAL"], {1: 0, 32: 50})


@pytest.mark.parametrize(
    "line",
    "XX,SA,SA 1,SA 0 5,SA 33 5,SA 1 51,SA 1 -51,SA 1 1.5,SA1 5,VR,VR 41,VR 1 2 3 4 5 6 7,TS 24 0 0,TS 1 60 0,TM 1,"
    "CS 100000000,CS -1,LL 1 9 5,LL 1,PB 41,PB A 0,LC,SM,SA 1 5?".split(","),
)
def test_a_wrong_command_gets_what_and_changes_nothing(desk, line):
    assert (desk(line), desk.driven, desk.unit.memory) == (["WHAT?"], {}, Memory(epoch=1000))


def test_rubout_and_a_23rd_character_cancel_and_no_tail_is_carried_out(desk):
    assert desk.side.feed(b"SA 1 5\x7f", 0) == b"SA 1 5\r\nCANCELLED\r\n>"
    assert desk("SA 2 5".ljust(22)) == []
    assert desk.side.feed(b"x" * 23 + b"SA 1 50\r\n", 5) == b"x" * 22 + b"\r\nCANCELLED\r\n>"
    assert desk.driven == {2: 5}


def test_limits_are_loaded_edited_and_cleared_and_a_crossing_is_announced_once(desk):
    desk.channels[7] = 81.25
    desk("TS 8 0 0", "LE 7 60 80")
    assert (desk("LE 7"), desk("VR 7")) == (["CH 07 LOW 60 HIGH 80 CHECK OFF"], ["CH 07 81.2"])
    assert desk("LL 7", "VR 7") == ["CH 07 81.2 HIGH"]
    assert (desk.unit.take_new_alarms(), desk.unit.take_new_alarms()) == (["ALARM 4 CH 07 HIGH 08:00:00"], [])
    assert (desk("LL 7 90 99", "AR"), desk("LC A", "AR")) == (["ALARM 4 CH 07 LOW"], ["NO ALARMS"])


def test_an_open_loop_and_a_dead_card_are_alarms_and_leave_the_local_controller_in_charge(desk):
    desk("TS 0 0 0", "SA 3 20")
    desk.unit.open_loops, desk.unit.dead_cards = {3}, {2}
    desk.unit.rewire()
    assert desk("AR") == ["ALARM 2 POWER FAILURE SP 09-16", "ALARM 3 LOOP OPEN SP 03"]
    assert (desk("SR 3"), desk("SA 9 1"), desk.driven) == (["SP 03 20 AUTO OPEN"], ["WHAT?"], {3: 0})


def test_totals_grow_and_the_log_comes_every_twelve_minutes(desk):
    desk.channels = {1: 42, 2: 54, 3: 120, 4: 1}
    desk("CS 100", "HS 5", "PB 3")
    desk.wait(3601)
    assert (desk("CR"), desk("HR")) == (["COOLING 00000160 TON-HOURS"], ["HEATING 00000505 POUNDS"])
    assert [line[4:12] for line in desk.unit.paper[::2]] == [f"0{n // 5}:{n % 5 * 12:02d}:00" for n in range(6)]
    assert desk.unit.paper[-1] == "03= 120.0"
    desk("PN")
    desk.wait(800)
    assert len(desk.unit.paper) == 12


def test_the_first_stored_format_opens_and_a_damaged_one_is_left_alone(tmp_path):
    stored = '{"format": 1, "epoch": 0, "cooling": 7.5, "heating": 2, "log": [3], "log_minutes": 5, '
    (tmp_path / "tcu.json").write_text(stored + '"limits": {"4": [1, 2]}, "checked": [4]}')
    desk = Desk(Memory.load(tmp_path, 0), now=61)
    assert desk("TM") + desk("CR") + desk("VR 4") == [
        "TIME 00:01:01 DAY 001",
        "COOLING 00000007 TON-HOURS",
        "CH 04 0.0 LOW",
    ]
    (tmp_path / "tcu.json").write_text(stored)
    with pytest.raises(InputError, match=r"tcu\.json cannot be read"):
        Memory.load(tmp_path, 0)


def test_frames_have_sync_status_count_and_checksum(desk):
    master = MasterSide(desk.unit)
    assert frames.encode("TM") == b"\x16\x02TM\x5c"
    assert master.feed(frames.encode("TS 1 2 3"), 0) == b"\x16\xf0\x00\xff"
    assert master.feed(b"\x16\x02TM\x5d", 0) == frames.encode("", Status.DAMAGED)
    assert master.feed(frames.encode("XX"), 0) == frames.encode("WHAT?", Status.REFUSED)
    answer = Deframer(with_status=True).feed(master.feed(frames.encode("VR 1 2"), 0), 0)
    assert answer == [Frame("CH 01 0.0", Status.MORE), Frame("CH 02 0.0")]


def test_half_a_frame_is_not_finished_by_what_comes_later(desk):
    master, frame = MasterSide(desk.unit), frames.encode("SA 1 9")
    master.feed(frame[:-1], 0)
    master.feed(frame[-1:], 1)
    assert desk.driven == {}


@given(st.binary(max_size=40), st.text("ACEHLMRSV 0123456789-", max_size=22), st.integers(0, 60))
def test_a_frame_is_found_at_once_behind_any_noise_and_however_it_is_cut(noise, text, cut):
    stream, deframer = noise.replace(b"\x16", b"\x16\x30") + frames.encode(text), Deframer(with_status=False)
    assert [*deframer.feed(stream[:cut], 0), *deframer.feed(stream[cut:], 0)][-1:] == [Frame(text)]


@given(
    st.lists(
        st.sampled_from([*"CR CS HR HS VR LL LC LE SM SA SR TS TM PB PN AR A 0 1 40 -50 9.5 \r \x7f é".split(" "), " "])
    )
)
def test_whatever_is_typed_the_prompt_returns_and_set_points_stay_in_range(words):
    desk = Desk()
    desk.side.feed(" ".join(words).encode() + b"\r", 0)
    assert desk("TM")[0].startswith("TIME")
    assert all(-50 <= value <= 50 for value in desk.driven.values())
