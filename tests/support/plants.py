"""Small plants for tests."""

import subprocess
import sys
import textwrap

from console.language.faults import Report
from console.plant.catalog import check_catalog, load_catalog
from console.plant.plant import load_plant
from tests.support import zygote

PARAMETERS = """\
name,link,address,type,states,units,decimals,min,max,access,initial,description
FLOW.SP,{link},hr:0:int16,real,,L/s,0,-50,100,rw,5,Flow set point
LEVEL,{link},hr:1,real,,%,1,0,100,r,40,Level
VALVE,{link},coil:0,bool,CLOSED|OPEN,,,,,rw,CLOSED,Drain valve
JOG,{link},coil:1,bool,,,,,,rw,OFF,Jog
GEAR,{link},hr:2,enum,STOP|SLOW|FAST,,,,,rw,STOP,Gear
NOTE,memory,,text,,,,,,rw,,Shift note
"""

# Each target is 200 by 80, so AT gives a point in its middle.
OVERVIEW = """\
TITLE "Rig"
flow    FLOW.SP  REAL    0    0    w=200 h=80 label=Flow -> SET FLOW.SP
level   LEVEL    REAL    0    100  w=200 h=80 label=Level
valve   VALVE    MODE    0    200  w=200 h=80 -> SET VALVE
open    -        BUTTON  0    300  w=200 h=80 label=Open -> SET VALVE OPEN
now     -        BUTTON  0    400  w=200 h=80 label=Now send=now -> SET FLOW.SP 7
jog     -        BUTTON  0    500  w=200 h=80 label=Jog send=now release="SET JOG OFF" -> SET JOG ON
more    -        BUTTON  0    600  w=200 h=80 label=More send=held -> ADJUST FLOW.SP 1
other   -        BUTTON  0    700  w=200 h=80 label=Other -> DISPLAY other
guard   -        BUTTON  0    800  w=200 h=80 label=Fast enabled="VALVE = OPEN" -> SET GEAR FAST
note    NOTE     REAL    0    900  w=200 h=80 -> SET NOTE
verb    -        BUTTON  300  0    w=200 h=80 label=Set -> SET
noun    -        BUTTON  300  100  w=200 h=80 label=Gear -> GEAR
state   -        BUTTON  300  200  w=200 h=80 label=Slow -> SLOW
quick   VALVE    BUTTON  300  300  w=200 h=80 send=now -> SET VALVE OPEN
nudge   FLOW.SP  NUDGE   300  400  w=200 h=80 step=5
BUTTON 1 "Open" -> SET VALVE OPEN
BUTTON 2 "Jog" release="SET JOG OFF" -> SET JOG ON
"""
AT = {line.split()[0]: (int(line.split()[3]) + 100, int(line.split()[4]) + 40) for line in OVERVIEW.splitlines()[1:-2]}
AT["nothing"] = (900, 900)


def at(name):
    return "{} {}".format(*AT[name])


def write_plant(folder, files=None, *, link="sim", settings=""):
    """The rig, with these files added or replaced. A file given as None is left out."""
    every = {
        "plant.toml": f'format = 1\nname = "Rig"\n{settings}',
        "parameters.csv": PARAMETERS.format(link=link),
        "overview.display": OVERVIEW,
        "other.display": 'TITLE "Other"\ngear GEAR MODE 0 0\n',
        **(files or {}),
    }
    for name, content in every.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
    return folder


def only(parameters, **files):
    """The files of a plant that has these parameters and no displays of the rig's."""
    named = {name.replace("_", "."): content for name, content in files.items()}
    return {"parameters.csv": parameters, "overview.display": None, "other.display": None, **named}


def load(folder):
    """The catalog, and all that `check` would print."""
    report = Report()
    catalog = load_catalog(load_plant(folder, report), report)
    check_catalog(catalog, report)
    return catalog, [str(finding) for finding in report.findings]


def opconsole(*arguments, input="", **options):
    command = [sys.executable, "-P", "-m", "console", *map(str, arguments)]
    if options.keys() <= {"cwd", "env"}:
        done = zygote.run(command, input, **options)
    else:
        done = subprocess.run(command, input=input, capture_output=True, text=True, timeout=120, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def procedures(**texts):
    """Files for these procedures. A semicolon ends a line."""
    return {f"procedures/{name}.procedure": text.replace("; ", "\n") for name, text in texts.items()}


# A tank whose level follows its valves, on the simulator or on a Modbus server.
TANK = """\
name,link,address,states,units,decimals,min,max,access,initial,hi,readback,tolerance,timeout,simulate,description
LEVEL,{link},hr:1,,%,1,0,100,r,40,90,,,,integrate(FLOW - 4 * VALVE),Level
FLOW.SP,{link},hr:0,,L/s,0,0,10,rw,0,,FLOW,0.2,20s,,Flow set point
FLOW,{link},hr:0,,L/s,1,0,10,r,0,,,,,"lag(FLOW.SP, 0.5)",Flow
VALVE,{link},coil:0,CLOSED|OPEN,,,,,rw,CLOSED,,,,,,Drain valve
TEMP,{link},hr:2,,°C,1,0,100,r,20,,,,,,Temperature
"""
TANK_PROCEDURES = procedures(
    secure="SET FLOW.SP 0; SET VALVE CLOSED",
    fill="SET VALVE CLOSED; IF LEVEL >= $(level) JUMP +3; SET FLOW.SP 5; "
    "WAIT UNTIL LEVEL >= $(level) TIMEOUT 2m; SET FLOW.SP 0",
    flush="RUN fill level=70; SET VALVE OPEN; WAIT UNTIL LEVEL <= 25 TIMEOUT 2m; SET VALVE CLOSED",
    rinse="ON ABORT RUN secure; RUN flush 3 TIMES; EXPECT LEVEL < 30",
    flood="ON ABORT RUN secure; SET FLOW.SP 5; WAIT UNTIL TEMP > 50 TIMEOUT 30s; SET FLOW.SP 0",
    stay="ON ABORT RUN secure; SET FLOW.SP 5; WAIT 1h; SET VALVE OPEN",
)


def tank(link="sim", **more):
    display = "\n".join(OVERVIEW.splitlines()[:5]) + '\nBUTTON 1 "Fill" -> RUN fill\n'
    return {
        "parameters.csv": TANK.format(link=link),
        "overview.display": display,
        "other.display": "",
        **TANK_PROCEDURES,
        **procedures(**more),
    }
