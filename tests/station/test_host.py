import signal
import sys

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from console import data_files
from console.devices.calibration import TARGETS
from console.graphics.shapes import Box
from console.language.faults import Report
from console.language.readings import Quality, Reading
from console.plant.panels import read_panels
from console.protocol.messages import Alarm, AlarmState
from console.protocol.transports.device_end import SerialEnd
from console.protocol.transports.serial_line import SerialLine
from console.station import picture
from console.station.host import Host, looks_of
from console.station.terminal import Station
from console.ui.station_window import StationWindow
from tests.support import zygote
from tests.support.peers import TIMEOUT
from tests.support.plants import load

PANEL = """\
TX,2,1,C,Rig at 20 °C
AM,1,10,4,8,E
XM,1,FLOW.SP
SM,1,SET FLOW.SP
AB,1,206,Z
XB,1,VALVE
SB,1,SET VALVE OPEN
AB,2,216,I
SB,2,DISPLAY second
"""


def panels_of(folder):
    catalog = load(folder)[0]
    return read_panels(catalog.plant.folder, catalog.library, Report())


def good(panel):
    return {p.name: Reading(p.starting_value, Quality.GOOD, 0) for p, _ in panel.shown.values()}


@pytest.mark.parametrize("name", ["main", "motors"])
def test_a_page_takes_under_a_second_at_9600_baud_and_then_only_changes_are_sent(name):
    panel, station = panels_of(data_files.EXAMPLES / "boiler")[name], Station()
    host, readings = Host(panel), good(panel)
    page = host.outgoing(looks_of(panel, readings, [], ""))
    assert len(page) < 960
    assert (host.incoming(station.feed(page, 0)), station.grid.rows[:44]) == ("", panel.rows)
    assert host.outgoing(looks_of(panel, readings, [], "")) == b"ST*A7\r"


def test_alarms_and_stale_values_show_and_what_noise_spoils_is_sent_again(plant):
    panel, station = panels_of(plant({"main.panel": PANEL, "second.panel": ""}))["main"], Station()
    host, readings = Host(panel), good(panel)

    def turn(*alarms, spoil=b"\0"):
        host.incoming(station.feed(host.outgoing(looks_of(panel, readings, alarms, "")).replace(spoil, b"~"), 0))
        meter = station.tables.meters[1]
        return meter.text.strip(), meter.colour, meter.blink

    turn(spoil=b"Rig")
    assert (turn(), station.grid.rows[:44]) == (("5 L/s", "W", False), panel.rows)
    alarm = Alarm(0, AlarmState.UNACK, 1, "FLOW.SP", "HI", 1, 0, 0, 0, "Flow high")
    assert (turn(alarm), station.tables.meters[127].text) == (("5 L/s", "R", True), "Flow high")
    readings["FLOW.SP"] = Reading(7.0, Quality.STALE, 0)
    assert [turn(spoil=b"7?")[0], turn()] == ["5 L/s", ("7? L/s", "M", False)]


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("XM,1,FLOW.PS", "is given twice"),
        ("XM,2,FLOW.PS", "did you mean FLOW.SP?"),
        ("XB,9,VALVE", "no AB line assigns number 9"),
        ("SB,9,MODE LIVE", "MODE cannot be given from a station"),
        ("SB,9,DISPLAY none", "no panel none"),
        ("TX,78,0,,long", "past the edge"),
        ("TX,0,0,,温度", "no character 温"),
        ("BX,5,5,2,9", "x1 runs from 5 to 79"),
    ],
)
def test_check_finds_a_panels_faults(plant, line, fault):
    (found,) = load(plant({"main.panel": PANEL + line, "second.panel": ""}))[1]
    assert found.startswith("main.panel:10: ") and fault in found


@pytest.fixture
def screen(qtbot, noisy, tmp_path):
    window = StationWindow(SerialEnd(SerialLine(noisy.ends[0], 115200)), tmp_path, sound=False)
    window.resize(640, 480)
    window.show()
    window.start()
    device = QTest.createTouchDevice()

    def tap(x, y):
        point = window.canvas.area_of(Box((x + 0.5) * picture.W, (y + 0.5) * picture.H, 0, 0)).topLeft().toPoint()
        for action in ("press", "release"):
            handle = window.windowHandle()
            getattr(QTest.touchEvent(handle, device, False), action)(0, QPoint(point), handle).commit()

    window.tap, window.until = (
        tap,
        lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=TIMEOUT * 1000),
    )
    window.until(lambda: window.canvas.scale == 0.5)
    yield window
    window.stop()
    window.deleteLater()


def test_a_plant_is_worked_from_a_station_over_a_noisy_line(screen, noisy, plant, plc, tmp_path):
    folder = plant({"main.panel": PANEL, "second.panel": "TX,0,0,,Second"}, link="plc", settings=plc.settings("5s"))
    noisy.one_in, station = 300, screen.station
    host = zygote.Forked([sys.executable, "-P", "-m", "console", "host", str(folder), f"{noisy.ends[1]}?baud=115200"])

    def shows(number, text):
        screen.until(lambda: text in getattr(station.tables.meters.get(number), "text", "") and not station.native)

    try:
        for value in range(11, 100):
            plc.set("hr", 0, value)
            shows(1, f"{value} L/s")
            if value == 13:
                noisy.one_in = 40
            if noisy.spoiled > 6 and value > 13:
                break
        noisy.one_in = 0
        for value in (1, 2, 3):  # after which no page is being sent again
            plc.set("hr", 0, value)
            shows(1, f" {value} L/s")
        assert plc.writes == []
        screen.tap(8, 8)
        screen.tap(75, 46)
        shows(128, "read back as OPEN")
        screen.until(lambda: screen.canvas.image.pixelColor(88, 110).name() == "#00ff00")
        for place in ((12, 4), (75, 46)):
            screen.tap(*place)
        shows(128, "key in -50 to 100 L/s")
        for place in ((17, 47), (7, 47), (75, 46)):
            screen.tap(*place)
        shows(1, "42 L/s")
        assert plc.writes == [(0, 0xFF00), (0, 42)]
        QTest.keyClicks(screen, "HARDCOPY x.png")
        QTest.keyClick(screen, Qt.Key.Key_Return)
        shows(128, "cannot be given from a station")
        screen.tap(30, 10)
        screen.until(lambda: station.grid.rows[0][0].character == "S")
    finally:
        host.send_signal(signal.SIGTERM)
    assert host.wait() == 0


def test_the_boilers_page_is_drawn(screen, pictures):
    panel = panels_of(data_files.EXAMPLES / "boiler")["main"]
    screen.resize(1280, 960)
    screen.station.feed(Host(panel).outgoing(looks_of(panel, good(panel), [], "")), 0)
    screen.until(lambda: screen.canvas.scale == 1)
    screen.until(lambda: screen.canvas.image.pixelColor(848, 580).name() == "#00ffff")
    assert screen.grab().save(str(pictures / "station.png"))


def test_calibration_corrects_a_screen_that_is_off(screen, tmp_path):
    screen.station.feed(b"\x04CS\rAB,1,500,I\r", 0)
    for x, y in TARGETS:
        screen.tap(x * 80 / 1023 - 0.5 + 4, y * 48 / 1023 - 0.5)
    screen.tap(38.5 + 4, 24.5)
    assert (list(screen.station.waiting), (tmp_path / "calibration.json").exists()) == (["TB,1"], True)
