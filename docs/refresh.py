"""Makes the generated parts of the docs from the real program: `python docs/refresh.py [--tables]`."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PySide6.QtGui import QImage

from console.language.command_library import Library
from console.language.command_syntax import Vocabulary
from console.language.help import reference_page
from console.language.parameter_index import Parameters

DOCS = Path(__file__).resolve().parent
PICTURES = DOCS / "pictures"

BOILER = f"""
WAIT 30s
SET STEAM.DEMAND 45
WAIT 50s
SET STEAM.DEMAND 34
WAIT 42s
RUN swap_pumps STEP
NEXT swap_pumps
NEXT swap_pumps
HARDCOPY "{PICTURES}/console.png"
ABORT swap_pumps
DISPLAY feedwater
WAIT 100s
TOUCH 1400 200
KEY 1
KEY 5
HARDCOPY "{PICTURES}/keypad.png"
CANCEL
DISPLAY steam
KNOB STEAM.DEMAND SCALE 0.5
RAMP STEAM.DEMAND 40 RATE 0.2
ROLL 70 -30
WAIT 12s
HARDCOPY "{PICTURES}/knob.png"
KNOB OFF
PAGE MAINTENANCE
TOUCH 600 700 WINDOW
WAIT 1s
HARDCOPY "{PICTURES}/maintenance.png"
REHEARSE shut_down
HARDCOPY "{PICTURES}/rehearsal.png"
TREND STEAM.FLOW DRUM.LEVEL DRUM.PRESSURE
SPAN 4m
HARDCOPY "{PICTURES}/trend.png"
TAG BLOWDOWN "The drain is being painted"
AUDIT
HARDCOPY "{PICTURES}/audit.png"
UNTAG BLOWDOWN
MODE TEST
DISPLAY combustion
SPEED 10
RUN shut_down
WAIT 125s
STEP shut_down
WAIT FOR shut_down
HARDCOPY "{PICTURES}/test-mode.png"
ABORT shut_down
MODE LIVE
DISPLAY overview
LIMIT FLUE.TEMP HI 150
SET PUMP.A STOPPED
WAIT UNTIL TRIP = TRIPPED TIMEOUT 5m
ACK DRUM.LEVEL
PAGE ALARMS
HARDCOPY "{PICTURES}/alarms.png"
ACK ALL
REPLAY -30s
HARDCOPY "{PICTURES}/replay.png"
"""

EXAMPLES = {
    "furnace": "SPEED 20\nRUN batch\nWAIT UNTIL PELLET.DENSITY > 93\nHARDCOPY {}/furnace.png\nABORT batch",
    "linac": "SET S20.K3.STATE OFF\nSET S12.PUMP.A STOPPED\nWAIT 7s\nHARDCOPY {}/linac.png",
    "hvac": "TRAIN left_on_purge\nSPEED 60\nWAIT 70s\nRUN automatic\nWAIT 200s\nHARDCOPY {}/hvac.png",
    "boiler": "TRAIN pump_trip\nSPEED 30\nWAIT 80s\nACK ALL\nWAIT 5s\nSET PUMP.B RUNNING\nWAIT 160s\nDEBRIEF\n"
    "HARDCOPY {}/debrief.png",
}


def shell(plant, script, data, *flags):
    command = [sys.executable, "-m", "console", "shell", plant, "--data", data, *flags]
    subprocess.run(command, input=script, text=True, check=True, stdout=subprocess.DEVNULL)


def tables():
    page = DOCS / "reference" / "commands.md"
    tables = reference_page(Library(Vocabulary(Parameters())))
    page.write_text(
        re.sub(r"(?s)(refresh.py. -->\n).*(<!-- End)", lambda m: f"{m[1]}\n{tables}\n{m[2]}", page.read_text())
    )


def examples(scratch):
    for name, script in EXAMPLES.items():
        script = re.sub(r"\{}(\S+)", lambda found: f'"{PICTURES}{found[1]}"', script)
        shell(name, script, f"{scratch}/{name}", *["--test"] * (name == "furnace"))


def pictures(scratch):
    examples(scratch)
    shell("boiler", BOILER, scratch)
    gallery = PICTURES / "gallery.png"
    shell(DOCS / "gallery", f'SET TARGET 44\nWAIT 31s\nSET ON RUNNING\nHARDCOPY "{gallery}"', scratch)
    QImage(str(gallery)).copy(0, 128, 1576, 864).save(str(gallery))
    # Some tests save what they see, when they are told where.
    tests = [
        "tests",
        "-k",
        "first_plant or heals or diagnostics_page or is_drawn or mouse_alone",
        "--pictures",
        PICTURES,
    ]
    subprocess.run([sys.executable, "-m", "pytest", "-q", *tests], cwd=DOCS.parent, check=True)


if __name__ == "__main__":
    tables()
    if "--tables" not in sys.argv:
        with tempfile.TemporaryDirectory() as folder:
            pictures(folder)
