"""Alarms and history in the process, across restarts and failures."""

import json
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from console.history.database import connect
from console.history.periodic_log import read_log
from console.history.samples import GAP, GOOD, SampleStore
from tests.support.bench import Bench
from tests.support.peers import eventually
from tests.support.plants import only, opconsole

LIST = """\
name,link,access,initial,hi,units,decimals,type
A,memory,rw,0,10,t/h,1,
B,memory,rw,0,10,,1,
C,memory,rw,0,10,,1,
NOTE,memory,rw,,,,,text
"""


def shell(folder, data, script):
    done = opconsole("shell", folder, "--data", data, input=script.replace("; ", "\n"))
    return [line for line in done.stdout.splitlines() if line != "OK" and not line.startswith("* ")]


def words(lines):
    return [line.split(" ", 1)[1] for line in lines]


def alarms(bench):
    return {key: alarm.state.value for key, alarm in bench.engine.live.monitor.alarms.alarms.items()}


def stored(data, name):
    with closing(connect(data)) as database:
        return SampleStore(database).listed(name, 0, 2**60, text=False)


def test_a_restart_keeps_acknowledgements_shelves_and_limits_and_records_a_gap(plant, tmp_path):
    folder, data = plant(only(LIST)), tmp_path / "data"
    shell(folder, data, "SET B 11; SET A 12; ACK A; SHELVE B 1h; LIMIT C HI 3")
    told = shell(folder, data, "SET C 4; ALARMS; HISTORY A 1h")
    assert words(told[:3]) == ["SHELVED 3 B HI B high", "ACKED 3 A HI A high", "UNACK 3 C HI C high"]
    assert [line.split()[-1] for line in told[3:]] == ["GOOD", "GOOD", "GAP", "GOOD"]
    assert words(told[3:5]) == ["0.0 GOOD", "12.0 GOOD"]


def test_a_killed_process_keeps_an_answered_acknowledgement_and_what_was_recorded(plant, tmp_path):
    folder, data = plant(only("name,link,hi,simulate\nT,sim,0,time + 1\n")), tmp_path / "data"
    command = [sys.executable, "-m", "console.process", str(folder), str(data)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        print("HELLO opconsole 1\nAWAIT 1 2", file=child.stdin, flush=True)
        next(line for line in child.stdout if line.startswith("OK 1"))
        print("ACK 2 1", file=child.stdin, flush=True)
        next(line for line in child.stdout if line.startswith("OK 2"))
        answered = time.time()
        child.send_signal(signal.SIGKILL)
    assert stored(data, "T")[-1][1] >= 2.8
    assert words(shell(folder, data, "ALARMS")) == ["ACKED 3 T HI T high"]
    assert next(at for at, _, quality in stored(data, "T") if quality == GAP) / 1000 <= answered


def test_samples_reach_the_disk_unasked(plant, process, tmp_path):
    process(plant(only(LIST))).set("A", 3)
    eventually(lambda: stored(tmp_path / "data", "A")[-1:] == [(10**12, 3, GOOD)])


def test_a_full_disk_raises_an_alarm_control_carries_on_and_nothing_is_lost(plant, process, tmp_path):
    bench = process(plant(only(LIST)))
    archive = bench.engine.live.monitor.archive

    def limit(pages):
        done = []
        archive.ask(lambda: archive.samples.database.execute(f"PRAGMA max_page_count = {pages}"), done.append)
        bench.until(lambda: done)

    limit(1)
    for n in range(40):
        bench.run(0.01)
        bench.set("NOTE", f'"{"x" * 190}{n}"')
    eventually(lambda: archive.trouble)
    assert bench.set("A", 4) == 4
    assert "disk is full" in bench.engine.live.monitor.alarms.alarms["DISK"].text
    limit(10**6)
    eventually(lambda: not archive.trouble)
    bench.set("A", 5)
    assert alarms(bench) == {"DISK": "RETURNED"}
    eventually(lambda: [value for _, value, _ in stored(tmp_path / "data", "A")][-2:] == [4, 5])


@pytest.mark.parametrize("content", [b"not a database" * 100, None])
def test_a_history_that_cannot_be_opened_is_left_alone_and_raises_an_alarm(plant, process, tmp_path, content):
    (path := tmp_path / "data/history.sqlite").parent.mkdir()
    if content:
        path.write_bytes(content)
    else:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA user_version = 99")
    before, bench = path.read_bytes(), process(plant(only(LIST)))
    assert (bench.set("A", 1), alarms(bench), path.read_bytes()) == (1, {"DISK": "UNACK"}, before)


def test_a_pulled_cable_raises_one_alarm(plant, process, plc):
    plc.set("hr", 0, 50)
    rows = "name,link,address,lo\nA,plc,hr:0,10\nB,plc,hr:0,10\n"
    bench = process(plant(only(rows), settings=plc.settings("0.3s")))
    plc.server.send_signal(signal.SIGSTOP)
    try:
        bench.until(lambda: alarms(bench))
        assert (alarms(bench), bench.quality("A")) == ({"LINK.plc": "UNACK"}, "STALE")
    finally:
        plc.server.send_signal(signal.SIGCONT)
    bench.until(lambda: alarms(bench) == {"LINK.plc": "RETURNED"})
    assert bench.engine.live.monitor.alarms.serial == 1


def test_test_mode_has_its_own_alarms_and_history(plant, tmp_path):
    told = shell(plant(only(LIST)), tmp_path, "MODE TEST; SET A 50; ALARMS; MODE LIVE; ALARMS; HISTORY A 1h")
    assert words(told) == ["UNACK 3 A HI A high", "0.0 GOOD"]


def test_the_periodic_log_totals_across_a_restart(plant, tmp_path):
    folder = plant(only(LIST), settings='[log]\nperiod = "10m"\nparameters = ["A"]\ntotals = ["A"]\n')
    data, began = tmp_path / "data", 200.0  # the bench's clock is then at a round ten minutes

    def rows():
        with closing(connect(data)) as database:
            return read_log(SampleStore(database), 0, 2e9)

    for rate, count in ((6, 2), (12, 4)):
        bench = Bench(folder, data, began)
        bench.set("A", rate)
        keep_recording(bench, lambda: log_begun(data))
        bench.run(began + 1200 - bench.now)
        bench.set("B", rate)
        keep_recording(bench, lambda count=count: len(rows()[1]) == count)
        bench.close()
        began = bench.now + 0.01
    headings, cells = rows()
    assert headings == ["Time", "A (t/h)", "Total A (t)"]
    assert [(a, round(float(total), 1)) for _, a, total in cells] == [("6.0", 1), ("6.0", 2), ("12.0", 4), ("12.0", 6)]
    assert sum(len(path.read_text().splitlines()) - 1 for path in (data / "logs").glob("*.csv")) == 4
    for name, start in (("log.pdf", b"%PDF"), ("log.csv", b"\xef\xbb\xbfTime,A")):
        assert opconsole("log", folder, tmp_path / name, "--data", data).returncode == 0
        assert (tmp_path / name).read_bytes().startswith(start)


def keep_recording(bench, condition):
    eventually(lambda: (bench.run(0.001), bench.set("C", bench.now % 1), condition())[-1])


def log_begun(data):
    with closing(connect(data)) as database:
        return database.execute("SELECT 1 FROM facts WHERE name = 'log begun'").fetchone()


def test_format_1_opens_whole(plant, tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as database:
        database.executescript((Path(__file__).parent / "history-format-1.sql").read_text())
    (tmp_path / "trends.json").write_text(json.dumps({"format": 1, "sets": {"mine": {"pens": ["A"], "span": 60}}}))
    folder = plant(only(LIST), settings='[history]\nretention = "forever"\n')
    told = shell(folder, tmp_path, "TRENDSET mine; REPLAY 2001-09-09T01:47:20Z; GET A; GET B; GET NOTE; ALARMS")
    assert told == ["A = 12.0 t/h", "B = 4.0", "NOTE = kept", *told[3:]]
    assert told[3:] == ["2001-09-09T01:46:50.000Z ACKED 3 A HI A high", "2001-09-09T01:47:00.000Z UNACK 3 B HI B high"]
    assert words(shell(folder, tmp_path, "SET B 3.5; ALARMS"))[-1] == "UNACK 3 B HI B high"
