"""COMMAND PROCESSOR as plain Python, with the test as the process."""

import pytest

from console.language.readings import Quality
from console.modules.alarm_cache import AlarmCache
from console.modules.command_processor.processor import Processor, Timeouts
from console.modules.messages import Mode, Post, ProcessRequest, Result, Watch
from console.modules.variable_table import VariableTable
from console.modules.window_messages import Health
from console.protocol.codec import decode, split_flag
from console.protocol.messages import Outcome
from console.protocol.transports.connection import Closed, Opened, Received
from tests.support.plants import load


def ask(line):
    copy, rest = split_flag(line)
    return ProcessRequest(9, copy, decode(rest.replace(" ", " 1 ", 1)), 0.0)


class Line:
    def __init__(self, catalog):
        self.now, self.sent, self.posted, self.dropped = 0.0, [], [], 0
        self.table = VariableTable()
        post = Post(*[self.posted.append] * 6)
        self.processor = Processor(
            catalog.plant.parameters, self.table, AlarmCache(), post, self, Timeouts(), Mode(), lambda: self.now
        )
        self.table.load({"LEVEL": (0,)})
        self.give(Watch(1, frozenset({"LEVEL"})), Opened(1), Received(["HELLO opconsole 1"]))
        self.give(Received(["DATA - level=4", "OK 1"]))

    def send(self, generation, lines):
        self.sent += lines

    def drop(self, generation):
        self.dropped += 1

    def give(self, *messages):
        for message in messages:
            self.processor.handle(ask(message) if isinstance(message, str) else message)
            self.processor.tick()

    def wait(self, seconds, *lines):
        for _ in range(seconds * 2):
            self.now += 0.5
            self.give(Received(list(lines)))

    def last(self, kind):
        return [message for message in self.posted if isinstance(message, kind)][-1]

    @property
    def level(self):
        return self.table.readings()["LEVEL"][:2]


@pytest.fixture
def line(plant):
    return Line(load(plant())[0])


def test_only_what_is_shown_is_subscribed(line):
    line.give(Watch(2, frozenset({"VALVE"})))
    assert line.sent == ["HELLO opconsole 1", "SUBSCRIBE 1 0.1 LEVEL", "UNSUBSCRIBE 2 LEVEL", "SUBSCRIBE 3 0.1 VALVE"]


def test_rule_5_silence_makes_every_value_stale(line):
    line.wait(10, "BEAT")
    assert line.level == (4, Quality.GOOD)
    line.wait(3)
    assert (line.level, line.dropped, line.last(Health).connected) == ((4, Quality.STALE), 1, False)
    line.give("GET LEVEL")
    assert line.last(Result).reading[:2] == (4, Quality.STALE)


@pytest.mark.parametrize("event", [Closed("gone"), Received(["HELLO opconsole 1"])])
def test_rule_2_a_write_whose_answer_is_lost_is_unknown_and_not_sent_again(line, event):
    line.give("SET FLOW.SP 9", event)
    assert line.last(Result).outcome is Outcome.UNKNOWN
    line.give(Opened(2), Received(["HELLO opconsole 1"]))
    assert [sent for sent in line.sent if sent.startswith("SET")] == ["SET 2 FLOW.SP 9"]
    assert line.sent[-1].startswith("SUBSCRIBE")


def test_rule_2_a_write_is_not_queued_for_a_process_that_is_away_or_sent_late(line):
    line.wait(4, "BEAT")
    line.give("SET FLOW.SP 9")
    assert "held up" in line.last(Result).text
    line.give(Closed("gone"), "SET FLOW.SP 9", Opened(2), Received(["HELLO opconsole 1"]))
    assert line.last(Result).text.startswith("not sent")
    assert not any(sent.startswith("SET") for sent in line.sent)


def test_a_request_that_is_never_answered_ends(line):
    line.give("SET FLOW.SP 9")
    line.wait(16, "BEAT")
    assert line.last(Result).outcome is Outcome.UNKNOWN


def test_a_value_of_the_wrong_type_is_bad(line):
    line.give(Received(['DATA - LEVEL="high"']))
    assert line.level == (None, Quality.BAD)


def test_another_version_is_refused_by_name(line):
    line.give(Received(["HELLO opconsole 2"]))
    assert "version 2" in line.last(Health).reason


def test_rule_4_a_process_that_does_not_offer_test_mode_is_never_sent_a_flagged_command(line):
    line.give("TEST 1 SET FLOW.SP 9", Watch(2, frozenset({"LEVEL"}), copy=1))
    assert line.last(Result).text == "not sent: this process does not offer test mode"
    assert not any("TEST" in sent or "SET" in sent for sent in line.sent)


def test_rule_4_simulated_values_never_reach_a_live_display(line):
    line.give(Received(["TEST 1 DATA - LEVEL=99"]))
    assert line.level == (4, Quality.GOOD)


@pytest.mark.parametrize(("away", "again"), [(5, True), (1000, False)])
def test_a_console_signs_in_again_unless_it_stood_idle_while_the_process_was_away(line, away, again):
    greeting = Received(["HELLO opconsole 1 access"])
    line.give(greeting, "SIGNIN ann secret")
    line.give(Received(['USER 1 ann operator ""', f"OK {line.sent[-1].split()[1]}"]), Closed("gone"))
    line.now += away
    line.give("ACTIVE ", Opened(2), greeting)
    assert sum(sent.startswith("SIGNIN") for sent in line.sent) == 1 + again
