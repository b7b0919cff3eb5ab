"""Input past the stated limits is refused by a program whose memory is capped."""

import os
import struct
import subprocess
import sys
from urllib.parse import unquote

import pytest

from tests.support.plants import PARAMETERS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps memory so")
GIGABYTE = 2**30


def capped(*arguments, stdin=subprocess.DEVNULL):
    command = ["sh", "-c", 'ulimit -d 600000 && exec "$@"', "sh", sys.executable, "-P", "-m", *map(str, arguments)]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # its buffers grow with the cores
    done = subprocess.run(command, stdin=stdin, capture_output=True, text=True, timeout=120, env=environment)
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout + done.stderr


def one_long_line(path):
    with path.open("wb") as file:
        file.write(b"SET " * 200)
        file.truncate(GIGABYTE)  # it takes no room on the disk
    return path


def test_files_that_are_huge_or_endless(plant):
    multiplied = {f"level{n}.display": f"INCLUDE level{n + 1} 0 0\n" * 200 for n in range(2)}
    symbols = "".join(f"DEFINE S{n}\n" + f"SYMBOL(0, 0, S{n + 1})\n" * 30 + "END\n" for n in range(6))
    files = {
        **multiplied,
        "level2.display": "TITLE last",
        "self.display": "INCLUDE self 0 0",
        "self.symbols": "DEFINE SELF\nSYMBOL(0, 0, SELF)\nEND",
        "many.symbols": symbols + "DEFINE S6\nCIRCLE(0, 0, 1)\nEND",
        "other.display": "a - SELF 0 0\nb - S0 0 200",
        "overview.background": "IMAGE(0, 0, 9, 9, huge)",
        "huge.png": b"\x89PNG\r\n\x1a\n" + struct.pack(">I4sII", 13, b"IHDR", 10**5, 10**5) + bytes(20),
    }
    one_long_line((folder := plant(files)) / "long.display")
    told = capped("console", "check", folder)
    for cause in (
        "long.display:1: is larger than the limit of 16 MB",
        "self.display:1: a display cannot include itself",
        "more than the limit of 20000 lines, with what it includes",
        "self.symbols:2: symbols nest deeper than the limit of 8",
        "the drawing takes more than the limit of 100000 commands",
        "100000×100000 pixels, past the limit of 32 megapixels",
    ):
        assert cause in told


@pytest.mark.parametrize("name", ["plant.toml", "parameters.csv"])
def test_settings_and_lists_of_a_gigabyte(plant, name):
    one_long_line((folder := plant()) / name)
    assert "is larger than the limit of 16 MB" in capped("console", "check", folder)


def test_a_table_of_a_gigabyte(plant, tmp_path):
    told = capped("console", "history", plant(), "import", one_long_line(tmp_path / "log.csv"))
    assert "is larger than the limit of 256 MB" in told


def test_a_command_of_a_gigabyte_and_a_power_with_no_end(plant, tmp_path):
    files = {"parameters.csv": PARAMETERS.format(link="sim") + "POWER,calc,9**9**9,real,,,,,,r,,"}
    with one_long_line(script := tmp_path / "script").open("ab") as file:
        file.write(b"\nGET POWER\n")
    with script.open() as stdin:
        told = capped("console", "shell", plant(files), stdin=stdin)
    refusal, *rest = told.splitlines()
    assert "limit of 4000" in refusal
    assert rest == ["POWER = ? (BAD)", "OK"]


def test_a_request_of_a_gigabyte(plant, tmp_path):
    with one_long_line(tmp_path / "requests").open() as stdin:
        told = capped("console.process", plant(), tmp_path / "data", stdin=stdin)
    assert "longer than the limit of 65536 bytes" in unquote(told)
