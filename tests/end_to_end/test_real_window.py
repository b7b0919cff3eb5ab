"""The program on an X server, clicked by xdotool, against libmodbus."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.support.peers import eventually, require

# Points in a window of 1920×1080. The rig's page is 864 pixels high and starts at 356, 128.
FLOW, KEY_4, KEY_2, ENTER = (440, 162), (1640, 550), (1748, 646), (1820, 1036)
FLOW_AREA = (slice(120, 200), slice(350, 530))
KEYPAD_AREA = (slice(320, 390), slice(1600, 1900))


class Screen:
    def __init__(self, folder, width=1920):
        self._width = width
        require(shutil.which("Xvfb") and shutil.which("xdotool"), "Xvfb with xdotool")
        command = [
            "Xvfb",
            "-displayfd",
            "1",
            "-screen",
            "0",
            f"{width}x1080x24",
            "-nolisten",
            "tcp",
            "-noreset",
            "-fbdir",
            folder,
        ]
        self.server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self.environment = {
            **os.environ,
            "DISPLAY": f":{self.server.stdout.readline().strip()}",
            "QT_QPA_PLATFORM": "xcb",
        }
        self._file = folder / "Xvfb_screen0"

    def click(self, point):
        subprocess.run(["xdotool", "mousemove", *map(str, point), "click", "1"], env=self.environment, check=True)

    def look(self, area):
        return np.fromfile(self._file, np.uint32)[-self._width * 1080 :].reshape(1080, -1)[area] & 0xFFFFFF

    def shows(self, area, colour):
        return (self.look(area) == colour).sum() > 15


@pytest.fixture
def screen(tmp_path, request):
    screen = Screen(tmp_path, getattr(request, "param", 1920))
    yield screen
    screen.server.terminate()
    screen.server.communicate()


def test_a_click_the_keypad_and_enter_change_a_register_and_an_outage_is_marked(screen, plant, plc):
    reading, ink, well = 0x123F7C, 0x1C2228, 0xFAFBFC
    plc.set("hr", 0, 42)
    command = [sys.executable, "-m", "console", "open", plant(link="plc", settings=plc.settings())]
    with subprocess.Popen(command, env=screen.environment) as program:
        try:
            eventually(lambda: screen.shows(FLOW_AREA, reading))
            forty_two = screen.look(FLOW_AREA)
            plc.set("hr", 0, 7)
            eventually(lambda: not np.array_equal(screen.look(FLOW_AREA), forty_two))

            screen.click(FLOW)
            eventually(lambda: screen.shows(KEYPAD_AREA, well))
            for point in (KEY_4, KEY_2, ENTER):
                screen.click(point)
            eventually(lambda: np.array_equal(screen.look(FLOW_AREA), forty_two))
            assert plc.writes == [(0, 42)]

            plc.stop()
            eventually(lambda: screen.shows(FLOW_AREA, ink) and not screen.shows(FLOW_AREA, reading))
            plc.start()
            plc.set("hr", 0, 42)
            eventually(lambda: np.array_equal(screen.look(FLOW_AREA), forty_two))
        finally:
            program.terminate()
        assert program.wait(30) == 0


@pytest.mark.parametrize("screen", [2720], indirect=True)
def test_a_kiosks_side_monitor_takes_a_second_screen_and_comes_back_while_that_is_unplugged(screen, plant, plc):
    def monitors(*arguments):
        subprocess.run(["xrandr", *arguments], env=screen.environment, capture_output=True)

    def presses(point):
        before = len(plc.writes)
        screen.click(point)
        eventually(lambda: len(plc.writes) == before + 2)

    def plug():
        monitors("--setmonitor", "side", "800/154x480/86+1920+0", "none")
        monitors("--output", "screen", "--primary")  # the list alone sends no event

    require(shutil.which("xrandr"), "xrandr")
    key, docked, detached = 0x38424C, (slice(180, 240), slice(1760, 1900)), (slice(60, 140), slice(2200, 2400))
    monitors("--setmonitor", "*main", "1920/508x1080/286+0+0", "screen")
    plug()
    folder = plant(link="plc", settings=plc.settings() + '[console]\nside_monitor = "screen"')
    with subprocess.Popen(
        [sys.executable, "-m", "console", "open", folder, "--kiosk"], env=screen.environment
    ) as program:
        try:
            eventually(lambda: screen.shows(detached, key) and screen.shows(FLOW_AREA, 0x123F7C))
            presses((2320, 100))
            monitors("--delmonitor", "side")
            monitors("--noprimary")
            eventually(lambda: (screen.look(docked) == key).mean() > 0.7)
            presses((1830, 210))
            plug()
            eventually(lambda: screen.shows(detached, key))
            presses((2320, 100))
        finally:
            program.terminate()
        assert program.wait(30) == 0
