"""Alarms in the window, by touch."""

import pytest

from console.modules.distribute_commands import alarm_commands
from console.ui.pages import alarms
from tests.support.plants import only

LIST = """\
name,link,access,initial,hi,priority,description,states,event
A,sim,rw,0,10,2,Tank level,,
B,sim,rw,0,10,1,Pressure,,
PUMP,sim,rw,OFF,,,Pump,OFF|ON,yes
"""
DISPLAY = 'TITLE "Rig"\na A REAL 100 100 w=200 h=80\nlog - MESSAGES 600 100 w=600 h=200\n'
PROMPTS = 'A "Drain" -> SET A 0\nB "Vent" overview 100 500 -> SET B 0\n'


@pytest.fixture
def operator(console, plant, monkeypatch):
    monkeypatch.setattr(alarms, "SETTLE", 0)
    monkeypatch.setattr(alarm_commands, "ALARM_READING_TIME", 0)
    return console(plant(only(LIST, overview_display=DISPLAY, rig_prompts=PROMPTS)))


def states(operator):
    return {line.split()[3]: line.split()[1] for line in operator.do("ALARMS").splitlines()}


def test_the_banner_shows_the_most_urgent_alarm_and_sounds_it_until_silenced(operator):
    banner, horn = operator.window.banner, operator.window.annunciator
    operator.do("SET A 11")
    operator.until(lambda: horn.sounding == 2)
    operator.tap(banner.silence)
    operator.until(lambda: horn.sounding == 0)
    operator.do("SET B 11")
    operator.until(lambda: horn.sounding == 1 and banner.alarm.text == "Pressure high")
    operator.tap(banner.acknowledge)
    operator.until(lambda: banner.alarm.name == "A")
    assert (states(operator), horn.sounding) == ({"A": "UNACK", "B": "ACKED"}, 0)


def test_an_alarm_that_arrives_under_the_finger_is_not_acknowledged(operator):
    banner = operator.window.banner
    operator.do("SET A 11")
    operator.until(lambda: banner.alarm)
    operator.finger("press", banner.acknowledge)
    operator.do("SET B 11")
    operator.until(lambda: banner.alarm.name == "B")
    operator.finger("release", banner.acknowledge)
    operator.settle()
    assert states(operator)["B"] == "UNACK"


def test_an_alarm_that_came_just_before_the_touch_is_not_acknowledged(console, plant, monkeypatch):
    monkeypatch.setattr(alarm_commands, "ALARM_READING_TIME", 3600)
    operator = console(plant(only(LIST, overview_display=DISPLAY)))
    operator.do("SET A 11")
    operator.tap(operator.window.banner.acknowledge)
    operator.until(lambda: any("came just as you pressed" in answer.reason for answer in operator.answers))
    assert states(operator) == {"A": "UNACK"}


def test_a_display_gets_markers_messages_and_prompts_while_an_alarm_stands(operator):
    operator.do("SET PUMP ON", "SET A 11", "SET B 11")
    operator.until(lambda: {"2", "Vent"} <= set(operator.painted()))
    text = " | ".join(operator.painted())
    assert "ALARM 2  Tank level high" in text and "Pump ON" in text and "SET A 11" in text
    operator.settle()
    operator.tap((150, 530))
    operator.until(lambda: operator.composed == "SET B 0")
    operator.do("CANCEL", "BUTTON 1", "ENTER")
    assert operator.value("A").startswith("0")
    operator.do("ACK ALL", "SET B 0")
    operator.until(lambda: not {"2", "Vent"} & set(operator.painted()))


def test_the_summary_filters_shelves_and_acknowledges(operator):
    page = operator.window.stage.pages["ALARMS"]
    operator.do("SET A 11", "WAIT 0.01s", "SET B 11")
    operator.tap(operator.window.header.pages["Alarms"])
    operator.until(lambda: [alarm.name for alarm in page.rows] == ["B", "A"])
    operator.tap(page.priority)
    assert [alarm.name for alarm in page.rows] == ["B"]
    operator.tap(page.acknowledge)
    operator.until(lambda: page.rows[0].state.value == "ACKED")
    assert page.filters["Unacknowledged"].label == "Unacknowledged  0"
    operator.tap(page, page.touch_areas()[0].center())
    operator.tap(page.key("Shelve…"))
    operator.until(lambda: operator.composed == "SHELVE B")
    operator.do("PICK 1h", "ENTER")
    operator.until(lambda: not page.rows)
    operator.tap(page.filters["Shelved"])
    assert [alarm.name for alarm in page.rows] == ["B"]
    operator.tap(page.statistics)
    operator.until(lambda: operator.window.stage.pages["STATISTICS"].figures)
    assert operator.window.stage.pages["STATISTICS"].figures.counts[-1] == 2
    assert states(operator) == {"A": "UNACK", "B": "SHELVED"}


def test_a_flood_loses_no_alarm(console, plant, monkeypatch):
    monkeypatch.setattr(alarm_commands, "ALARM_READING_TIME", 0)
    rows = "name,link,address,access,hi\nGO,sim,,rw,\n" + "".join(f"P{n},calc,GO,,1\n" for n in range(5000))
    operator = console(plant(only(rows, overview_display="go GO REAL 0 0\n")))
    operator.do("PAGE ALARMS", "SET GO 2", "SET GO 0")
    operator.until(lambda: len(operator.window.stage.pages["ALARMS"].listed) == 5000)
    assert list(states(operator).values()) == ["RETURNED"] * 5000
    assert "Flood: 5000" in operator.do("STATISTICS")
    assert operator.do("ACK ALL", "ALARMS") == ""
