#!/usr/bin/env python3
"""Sets opconsole up in its own virtual environment, and runs it.

python3 run.py              opens the boiler example
python3 run.py test         runs the tests; further arguments go to pytest
python3 run.py SUBCOMMAND   runs `opconsole SUBCOMMAND`, as in: python3 run.py check boiler
"""

from __future__ import annotations

import ctypes.util
import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST = (3, 11)
WITHOUT_EPICS = "opcua,mqtt,postgres"
NODE_OPCUA = "node-opcua@2.182.2"

OFF_SCREEN_PARTS = (
    "plugins/platforms/libqoffscreen.so",
    "lib/libQt6Widgets.so.6",
    "lib/libQt6Svg.so.6",
    "lib/libQt6PrintSupport.so.6",
)
ON_SCREEN_PARTS = ("plugins/platforms/libqxcb.so",)
# Debian names most library packages after the library and its version. These differ.
DEBIAN_NAMES = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libgobject-2.0.so.0": "libglib2.0-0",
    "libz.so.1": "zlib1g",
}

DEMONSTRATION = """
GET DRUM.PRESSURE
SET STEAM.DEMAND 44
TOUCH 220 290
PICK RUNNING
ENTER
WAIT 5s
GET STEAM.FLOW
GET PUMP.B
"""


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def has_screen() -> bool:
    if sys.platform != "linux":
        return True
    chosen = os.environ.get("QT_QPA_PLATFORM", "")
    if chosen in ("offscreen", "minimal"):
        return False
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY") or chosen not in ("", "xcb", "wayland"))


def debian_package(library: str) -> str:
    stem, _, version = library.lower().partition(".so.")
    return DEBIAN_NAMES.get(library) or f"{stem}{'-' if stem[-1].isdigit() else ''}{version}"


def install_command(libraries: list[str], debian_extras: list[str]) -> str:
    """The one shell command that installs these, or nothing if this system's package manager is not known."""
    if shutil.which("apt-get"):
        packages = " ".join(sorted({*map(debian_package, libraries), *debian_extras}))
        return f"apt-get update && apt-get install -y --no-install-recommends {packages}"
    for manager in ("dnf", "zypper"):
        if shutil.which(manager) and libraries:
            return f"{manager} install -y " + " ".join(f'"{library}()(64bit)"' for library in libraries)
    return ""


def install(what: str, libraries: list[str], debian_extras: list[str]) -> bool:
    """As root, installs them. Otherwise prints the command that would."""
    command = install_command(libraries, debian_extras)
    if not command:
        say(f"{what}: install {', '.join(libraries + debian_extras)} with this system's package manager.")
        return False
    if not is_root():
        say(f"{what}. This installs them:\n\n    sudo sh -c '{command}'\n")
        return False
    say(f"{what}. Installing them.")
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    done = subprocess.run(
        command, shell=True, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        say(f"{done.stderr[-2000:]}\nThis failed: {command}")
    return done.returncode == 0


def missing_libraries(parts: tuple[str, ...]) -> list[str]:
    if sys.platform != "linux" or not shutil.which("ldd"):
        return []
    files = [str(path) for part in parts for path in VENV.glob(f"lib/python*/site-packages/PySide6/Qt/{part}")]
    listing = subprocess.run(["ldd", *files], capture_output=True, text=True, env={**os.environ, "LC_ALL": "C"}).stdout
    return sorted(set(re.findall(r"^\s*(\S+) => not found", listing, re.M)))


def set_up_system(needs_window: bool) -> None:
    missing = missing_libraries(OFF_SCREEN_PARTS + ON_SCREEN_PARTS)
    if missing:
        install(f"Qt lacks system libraries ({', '.join(missing)})", missing, [])
        if missing_libraries(OFF_SCREEN_PARTS + (ON_SCREEN_PARTS if needs_window else ())):
            sys.exit("Qt cannot start without them. Run this again once they are installed.")


def set_up_test_peers() -> None:
    present = {
        "libmodbus5": ctypes.util.find_library("modbus"),
        "mosquitto": shutil.which("mosquitto", path=f"{os.environ.get('PATH')}{os.pathsep}/usr/sbin"),
        "postgresql": shutil.which("initdb") or any(Path("/usr/lib/postgresql").glob("*/bin/initdb")),
        "nodejs": shutil.which("node"),
        "npm": shutil.which("npm"),
        "xvfb": shutil.which("Xvfb"),
        "xdotool": shutil.which("xdotool"),
        "x11-xserver-utils": shutil.which("xrandr"),
    }
    lacking = [package for package, found in present.items() if not found]
    if lacking and not install(f"Some tests need {', '.join(lacking)}", [], lacking):
        say("Those tests are skipped, and named at the end.")
    stamp = VENV / "peers" / NODE_OPCUA
    if (npm := shutil.which("npm")) and not stamp.exists():
        say(f"Installing {NODE_OPCUA} into {stamp.parent}, for the tests of OPC UA.")
        stamp.parent.mkdir(exist_ok=True)
        options = ["--no-package-lock", "--no-audit", "--no-fund", "--ignore-scripts", "--prefix", str(stamp.parent)]
        done = subprocess.run([npm, "install", *options, NODE_OPCUA], capture_output=True, text=True)
        say(f"{done.stderr[-1000:]}\nThat failed, so they are skipped.") if done.returncode else stamp.touch()


def attempts(extras: list[str]) -> list[tuple[list[str], str]]:
    """pip's options, best first, each with what the user must be told. Wheels for a new Python come out late."""
    version, pinned = f"Python {sys.version_info[0]}.{sys.version_info[1]}", ["-c", "constraints.txt"]
    whole = ["-e", f".[{','.join(extras)}]"]
    partial = ["-e", f".[{','.join(WITHOUT_EPICS if extra == 'all' else extra for extra in extras)}]"]
    no_epics = (
        f"EPICS links are left out: their library has no wheel for {version} here. With a C++ compiler, this builds "
        f"it, which takes some minutes:\n\n    {PYTHON} -m pip install pyepics epicscorelibs\n"
    )
    untested = f"The tested versions of the packages cannot be installed on {version}, so others were."
    return [
        ([*pinned, *whole], ""),
        ([*pinned, *partial], no_epics),
        (whole, untested),
        (partial, f"{untested}\n{no_epics}"),
    ]


def set_up_python(extras: set[str], meanwhile: Callable[[], None]) -> None:
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")) + bytes(ROOT)
    digest, stamp = hashlib.sha256(recipe).hexdigest(), VENV / "installed.txt"
    before = stamp.read_text().split() if stamp.exists() and PYTHON.exists() else []
    if digest in before and extras <= set(before):
        meanwhile()
        return
    say(f"Setting up {VENV}. The first time takes a minute or two.")
    if not PYTHON.exists() or not before:
        venv_package = f"python3.{sys.version_info[1]}-venv"
        if not importlib.util.find_spec("ensurepip") and not install("Python lacks its venv files", [], [venv_package]):
            sys.exit(1)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
            sys.exit(f"The virtual environment could not be made in {VENV}.")
    wanted = sorted(extras | set(before[1:]))
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--prefer-binary"]
    pip += ["--only-binary", "numpy,epicscorelibs"]  # each takes a compiler and many minutes to build
    pip += ["--no-compile"] * ("test" in extras)  # the tests compile what they use, which is a small part
    logs: list[str] = []
    for options, news in attempts(wanted):
        with tempfile.TemporaryFile("w+", errors="replace") as log:
            with subprocess.Popen([*pip, *options], cwd=ROOT, stdout=log, stderr=log) as installing:
                if not logs:
                    meanwhile()
            log.seek(0)
            logs.append(log.read())
        if not installing.returncode:
            say(news) if news else None
            break
    else:
        sys.exit(f"{logs[0][-5000:]}\nThe Python packages could not be installed.")
    subprocess.call([str(PYTHON), "-m", "compileall", "-q", str(ROOT / "console")])
    stamp.write_text("\n".join([digest, *wanted]))


def opconsole(*arguments: str) -> list[str]:
    return [str(PYTHON), "-P", "-m", "console", *arguments]


def demonstrate() -> int:
    say("There is no screen, so the boiler runs off screen for a few seconds.")
    folder = Path(tempfile.mkdtemp(prefix="opconsole-"))
    picture = folder / "boiler.png"
    script = f'{DEMONSTRATION}HARDCOPY "{picture}"\n'
    done = subprocess.run(
        opconsole("shell", "boiler", "--data", str(folder)), input=script, stdout=subprocess.PIPE, text=True
    )
    print(*(line for line in done.stdout.splitlines() if line != "OK"), sep="\n")
    if done.returncode == 0:
        print(f"A picture of the console is saved as:\n{picture}")
    return done.returncode


def hand_over(command: list[str]) -> int:
    if os.name == "posix":
        os.execv(command[0], command)  # so that signals reach the console itself
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST:
        for newer in filter(None, (shutil.which(f"python3.{minor}") for minor in range(OLDEST[1], 16))):
            if subprocess.run([newer, "--version"], capture_output=True).returncode == 0:
                return hand_over([newer, __file__, *arguments])
        sys.exit(f"opconsole needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    testing = arguments[:1] == ["test"]
    set_up_python(*({"all", "test"}, set_up_test_peers) if testing else ({"all"}, lambda: None))
    set_up_system(needs_window=has_screen() and arguments[:1] in ([], ["open"]))
    if testing:
        os.chdir(ROOT)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start the program hundreds of times
        # The tests mostly wait for peers and clocks, so four at a time suit even two cores.
        return hand_over([str(PYTHON), "-m", "pytest", "-n", "4", "--dist", "worksteal", *arguments[1:]])
    return hand_over(opconsole(*arguments)) if arguments or has_screen() else demonstrate()


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(1)
