"""The first release's stored data opens whole, and its programs work with today's."""

import csv
import io
import os
import shutil
import signal
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.support.equipment import free_port
from tests.support.peers import TIMEOUT, eventually, require
from tests.support.plants import only, opconsole, procedures
from tests.support.quirks import COUNT

ROOT = Path(__file__).parents[3]
RELEASED = ROOT / "tests" / "released" / "format-1"
COMMIT = "d8ca18f"
SIGNED_IN = {**os.environ, "OPCONSOLE_PASSWORD": "open sesame"}


@pytest.fixture
def released(tmp_path):
    shutil.copytree(RELEASED, tmp_path / "released")
    return tmp_path / "released" / "plant", tmp_path / "released" / "data"


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    """Runs the `opconsole` of that commit."""
    packed = shutil.which("git") and subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True).stdout
    require(packed, f"git, with the commit {COMMIT},")
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("first-release"), filter="data")
    options = {"env": {**os.environ, "PYTHONPATH": str(folder)}, "cwd": folder, "text": True, "stdout": subprocess.PIPE}
    return lambda *words: subprocess.Popen(
        [sys.executable, "-m", "console", *map(str, words)], stdin=subprocess.PIPE, **options
    )


def answers(output):
    return [line for line in output.splitlines() if line != "OK" and not line.startswith("* ")]


def column(path, name):
    """Its values, each once as it changed."""
    cells = [row[name] for row in csv.DictReader(path.open(encoding="utf-8-sig")) if row[name]]
    return [cell for cell, before in zip(cells, [None, *cells], strict=False) if cell != before]


def test_its_data_folder_opens_whole(released, tmp_path):
    plant, data = released
    assert opconsole("history", plant, "export", table := tmp_path / "all.csv", "--data", data).returncode == 0
    assert column(table, "FLOW") == ["5", "60.5"]
    assert column(table, "GEAR") == ["STOP", "FAST", "SLOW"]
    assert column(table, "MODE") == ["OFF", "HIGH"]
    assert column(table, "NOTE") == ["Öl prüfen"]
    lines = "GET FLOW\nGET MODE\nGET NOTE\nLIMIT LIST\nALARMS\nSET VALVE OPEN\nTRENDSET both\nRUN warm\nWAIT FOR warm\n"
    done = opconsole("shell", plant, "--data", data, "--user", "engineer", input=lines + "GO 3\n", env=SIGNED_IN)
    *values, alarm, refusal = answers(done.stdout)
    assert values == [
        "FLOW = 60.5 L/s",
        "MODE = HIGH",
        "NOTE = Öl prüfen",
        "FLOW HI 55 L/s (override by LIMIT; the list has 50 L/s)",
    ]
    assert alarm.endswith("UNACK 3 FLOW HI FLOW high")
    assert refusal == "ERROR not sent: VALVE is tagged out by engineer: Seal leaks"
    assert opconsole("runs", plant, "--data", data).stdout.count("warm") == 2
    assert opconsole("audit", plant, "verify", "--data", data).returncode == 0


def test_its_postgresql_tables_are_read_and_added_to(released, database, tmp_path):
    plant, data = released
    database.query(name := database.fresh(), (RELEASED / "postgresql.sql").read_text())
    with (plant / "plant.toml").open("a") as settings:
        settings.write(f'[storage]\nurl = "{database.url(name)}"\n')
    assert opconsole("shell", plant, "--data", data, "--user", "engineer", input="GO 3", env=SIGNED_IN).returncode == 0
    done = opconsole("history", plant, "export", table := tmp_path / "all.csv", "--database", "--data", data)
    assert done.returncode == 0
    assert column(table, "FLOW") == ["5", "60.5", "3"]
    assert column(table, "NOTE") == ["Öl prüfen"]
    assert opconsole("audit", plant, "verify", "--database", "--data", data).returncode == 0


LIST = "name,link,address,states,access,hi\nFAN,plc,hr:0,1=OFF|2=LOW|3=HIGH,rw,\nLEVEL,plc,hr:1,,rw,90\n"


def test_its_console_operates_todays_process(first_release, plc, plant, served, wire, tmp_path):
    plc.set("hr", 0, 2, 40)
    files = only(LIST, **procedures(stop='SET FAN "1=OFF"; WAIT UNTIL FAN = "1=OFF" TIMEOUT 5s'))
    server = served(folder := plant(files, settings=plc.settings()))
    hand = wire(server).linked()
    for line in ("LIMIT LEVEL HI 30", "LIMIT LEVEL HI DEFAULT"):
        hand.ok(line)
    lines = 'GET FAN\nSET FAN "3=HIGH"\nSET LEVEL 55\nGET LEVEL\nHISTORY FAN 1h\n'
    lines += "RUN stop\nWAIT FOR stop\nLIMIT LEVEL HI 80\n"
    old = first_release("shell", folder, "--connect", server.url, "--data", tmp_path / "old")
    fan, level, *history = answers(old.communicate(lines, timeout=4 * TIMEOUT)[0])
    assert (old.returncode, fan, level) == (0, "FAN = 2=LOW", "LEVEL = 55.00")
    assert [line.split()[1] for line in history if line.endswith("GOOD")] == ["2=LOW", "3=HIGH"]
    assert plc.writes == [(0, 3), (1, 55), (0, 1)]


def test_todays_console_operates_its_process(first_release, plc, plant, tmp_path):
    plc.set("hr", 0, 2, 40)
    folder, port = plant(only(LIST), settings=plc.settings()), free_port()
    old = first_release("serve", folder, "--listen", f"127.0.0.1:{port}", "--data", tmp_path / "old")
    try:
        url = old.stdout.readline().split()[-1]
        lines = "GET FAN\nSET LEVEL 55\nGET LEVEL\nLIMIT LEVEL HI DEFAULT\n"
        done = opconsole("shell", folder, "--connect", url, "--data", tmp_path / "new", input=lines)
    finally:
        old.send_signal(signal.SIGTERM)
        old.communicate(timeout=TIMEOUT)
    lacking = "ERROR not sent: this process does not offer a way back to a listed limit"
    assert answers(done.stdout) == ["FAN = LOW", "LEVEL = 55.00", lacking]


def test_a_console_that_accepts_no_new_values_is_never_told_one_as_good(plant, served, wire):
    listed = f"name,link,type,access,initial\nWAVE,sim,array,r,1 2 3\nCMD,memory,int,w,\nBIG,memory,int,rw,{COUNT}\n"
    hand = wire(served(plant(only(listed))))
    hand.ok("SET CMD 5")
    readings = [hand.ok(f"GET {name}").reading for name in ("WAVE", "CMD", "BIG")]
    assert [(each.value, each.quality.name) for each in readings] == [(None, "BAD"), (5, "STALE"), (COUNT, "GOOD")]
    hand.ok("ACCEPT values")
    assert list(eventually(lambda: hand.ok("GET WAVE").reading.value)) == [1, 2, 3]
