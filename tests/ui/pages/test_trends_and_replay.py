"""Trends, replay and printing in the window, by touch."""

import math
import time
from datetime import UTC, datetime

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtTest import QTest

from console.language.times import stamp
from console.modules.distribute_commands import alarm_commands
from console.ui.controls.trend_plot import scale_of, time_ticks, zone_names
from console.ui.window import hardcopy
from tests.support.plants import opconsole, tank


@pytest.fixture
def past():
    return round(time.time()) - 500


@pytest.fixture
def operator(console, plant, tmp_path, past, monkeypatch):
    """LEVEL has been 10, 20, not a number, 30, 95 and 30, a minute each."""
    folder, table = plant(tank()), tmp_path / "past.csv"
    rows = (f"{past + 60 * n},{level},3,0,CLOSED" for n, level in enumerate((10, 20, "inf", 30, 95, 30)))
    table.write_text("time,LEVEL,FLOW.SP,FLOW,VALVE\n" + "\n".join(rows))
    assert opconsole("history", folder, "import", table, "--data", tmp_path / "data").returncode == 0
    monkeypatch.setattr(alarm_commands, "ALARM_READING_TIME", 0)
    return console(folder)


def trend(operator, *lines):
    page = operator.window.stage.pages["TRENDS"]
    for line in lines:
        operator.do(line)
    operator.until(lambda: page.isVisible() and page.view.pens and page.view.pens[-1].points)
    return page


def gesture(operator, widget, *stages):
    """Each stage gives the fingers' places, as shares of the widget's width."""
    handle = operator.window.windowHandle()
    for action, shares in zip(("press", *["move"] * (len(stages) - 1), "release"), (*stages, stages[-1]), strict=True):
        event = QTest.touchEvent(handle, operator.screen, False)
        for id, share in enumerate(shares):
            point = QPoint(round(widget.width() * share), widget.height() // 2)
            getattr(event, action)(id, widget.mapTo(operator.window, point), handle)
        event.commit()


def test_a_touched_value_is_trended_with_its_history_its_gaps_and_what_happens_now(operator):
    operator.tap("level")
    page = trend(operator)
    values = [value for _, value in page.view.pens[0].points]
    assert [value for value in dict.fromkeys(values) if value == value] == [10, 20, 30, 95, 40]
    assert math.isnan(values[values.index(30) - 1])
    low, high = scale_of(page.view.pens[0])
    assert 0 <= low < 10 and 95 < high < 110
    operator.do("SET VALVE OPEN", "LIMIT LEVEL HI 20")
    operator.until(lambda: page.view.pens[0].points[-1][1] < 40 and page.view.pens[0].parameter.hi == 20)
    operator.until(lambda: {mark.kind for mark in page.view.marks} == {"ACTION", "RAISED"})


def test_a_tap_reads_a_drag_moves_and_a_pinch_zooms(operator, past):
    page = trend(operator, "TREND LEVEL")
    plot = page.plot.widget
    share = min((x / 100 for x in range(100)), key=lambda s: abs(page.plot.time_at(s * plot.width()) - past - 270))
    gesture(operator, plot, [share])
    assert page.legends[0].reading == "95.0 %"
    gesture(operator, plot, [0.4, 0.6], [0.35, 0.65], [0.3, 0.7])
    operator.until(lambda: page.view.span < 600)
    assert page.view.span == pytest.approx(300, abs=5)
    end = page.view.end
    gesture(operator, plot, [0.3], [0.4], [0.5])
    operator.until(lambda: page.view.end != end)
    assert end - page.view.end == pytest.approx(63, abs=8)
    operator.tap(page.keys["Now"])
    operator.until(lambda: not page.view.end)
    operator.tap(page.spans["1 h"])
    operator.until(lambda: page.view.span == 3600)
    operator.tap(page.keys["Table"])
    assert not plot.isVisible() and "95.0" in [row[1] for row in page.table(page.view.now, 200)]


def test_sets_are_saved_and_pens_removed(operator):
    page = trend(operator, "TREND LEVEL FLOW", "SPAN 1h", "SAVESET mine", "TREND TEMP", "SPAN 1m", "TRENDSET mine")
    operator.until(
        lambda: ([pen.parameter.name for pen in page.view.pens], page.view.span) == (["LEVEL", "FLOW"], 3600)
    )
    operator.tap(page.legends[1])
    operator.tap(page.keys["Remove pen"])
    operator.until(lambda: [pen.parameter.name for pen in page.view.pens] == ["LEVEL"])
    assert "mine" in operator.refused("TRENDSET mien")


def test_a_rehearsal_continues_the_pens(operator):
    page = trend(operator, "REHEARSE fill level=70", "TREND LEVEL")
    operator.until(lambda: page.view.rehearsed == "fill")
    times, values = zip(*page.view.pens[0].forecast, strict=True)
    assert list(times) == sorted(times) and values[0] < 70 <= values[-1]
    operator.do("RUN fill level=70", "TREND LEVEL")
    assert page.view.rehearsed == "fill"
    operator.do("ABORT fill")
    operator.until(lambda: not page.view.rehearsed)


def test_a_reading_at_the_cursor_says_so_and_a_still_plot_follows_the_theme(operator, past):
    page = trend(operator, "TREND LEVEL")
    gesture(operator, page.plot.widget, [0.5])
    assert page.legends[0].label.startswith("At ")
    operator.tap(page.keys["Now"])
    assert page.legends[0].label == "Level"
    operator.do(f"SPAN 5m ENDING {stamp(past + 300)}", "THEME NIGHT")
    operator.until(lambda: operator.window.kit.theme.name == "night")
    assert page.plot.widget.backgroundBrush().color() == operator.window.kit.theme["PANEL"]


def test_the_axis_follows_a_change_of_the_clocks_and_names_its_zones(zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    start = datetime(2026, 10, 24, 22, 30, tzinfo=UTC).timestamp()
    ticks = time_ticks(start, start + 4 * 3600, 4)
    assert ticks == [(start + 1800 + 3600 * n, label) for n, label in enumerate(("01:00", "02:00", "02:00", "03:00"))]
    assert zone_names(start, start + 4 * 3600) == "CEST (UTC+0200) to CET (UTC+0100)"


def test_a_replay_stands_still_refuses_writes_and_plays(operator, past):
    operator.do(f"REPLAY {stamp(past + 70)}")
    assert operator.value("LEVEL") == "20.0 %" and "20.0" in operator.painted()
    assert operator.window.strip.isVisible() and operator.window.strip.mode.moment
    assert operator.window.banner.message[2] == "No alarm stood at that moment."
    for line in ("SET VALVE OPEN", "RUN secure", "LIMIT LEVEL HI 3", "SHELVE LEVEL 1h"):
        assert "replay" in operator.refused(line)
    operator.do(f"REPLAY {stamp(past + 130)}")
    assert "BAD" in operator.value("LEVEL")
    operator.tap(operator.window.strip.speeds["× 60"])
    operator.until(lambda: "95.0" in operator.painted())
    operator.tap(operator.window.strip.leave)
    operator.until(lambda: not operator.window.strip.isVisible())
    assert (operator.value("LEVEL"), operator.value("VALVE")) == ("40.0 %", "CLOSED")


def test_a_replay_jumps_between_alarms_and_shows_them_as_they_were(operator):
    operator.do("LIMIT LEVEL HI 20", "WAIT 0.05s", "ACK ALL", "LIMIT TEMP HI 5", "WAIT 0.05s", "ACK ALL")
    operator.do("REPLAY PREVIOUS")
    assert [line.split()[1] for line in operator.do("ALARMS").splitlines()] == ["ACKED", "UNACK"]
    operator.tap(operator.window.scrubber.keys["‹ Alarm"])
    operator.until(lambda: [line.split()[1] for line in operator.do("ALARMS").splitlines()] == ["UNACK"])
    assert "TEMP" in operator.do("REPLAY NEXT", "ALARMS")
    before = operator.window.scrubber.moment
    operator.tap(operator.window.scrubber)
    operator.until(lambda: operator.do("ALARMS") == "")
    operator.until(lambda: before - operator.window.scrubber.moment == pytest.approx(1800, abs=60))


def test_a_live_alarm_gets_through_a_replay(operator, past):
    operator.do("LIMIT LEVEL HI 43", "SET FLOW.SP 1", f"REPLAY {stamp(past + 10)}")
    operator.until(lambda: operator.window.annunciator.sounding)
    assert (operator.window.banner.alarm.name, operator.window.banner.acknowledge.label) == ("LEVEL", "Back to live")
    assert operator.do("ALARMS") == ""


def test_one_touch_simulates_on_from_the_moment_replayed(operator, past):
    operator.do(f"REPLAY {stamp(past + 10)}")
    operator.tap(operator.window.strip.simulate)
    operator.until(lambda: operator.window.strip.mode.moment is None)
    operator.do("SPEED 0", "SET VALVE OPEN")
    assert operator.value("FLOW.SP") == "3 L/s" and float(operator.value("LEVEL").split()[0]) < 30
    operator.do("MODE LIVE")
    assert (operator.value("FLOW.SP"), operator.value("VALVE")) == ("0 L/s", "CLOSED")


def test_hardcopy_goes_to_the_printer(console, plant, tmp_path, monkeypatch):
    printer = QPrinter()
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    monkeypatch.setattr(hardcopy, "default_printer", lambda: printer)
    console(plant()).do("HARDCOPY PRINTER")
    assert b"/Subtype /Image" in (tmp_path / "printed.pdf").read_bytes()
