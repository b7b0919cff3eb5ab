"""Procedures from the command line, and what a crash leaves."""

import csv
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from console import data_files
from tests.support.peers import eventually
from tests.support.plants import opconsole, tank


@pytest.fixture
def wired(plant, plc):
    return plant(tank("plc", ask="ON ABORT RUN secure; PROMPT sure; SET FLOW.SP 2"), settings=plc.settings())


@contextmanager
def started(*arguments, lines="", until):
    command, pipe = [sys.executable, "-m", "console", *map(str, arguments)], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as program:
        try:
            print(lines, file=program.stdin, flush=True)
            assert any(until in line for line in program.stdout)
            yield program
        finally:
            program.kill()


def test_a_test_run_needs_no_equipment_and_gives_the_same_result_twice(wired, plc):
    plc.stop()
    first, second = (opconsole("run", wired, "rinse", "--test", "--speed", "max") for _ in range(2))
    assert (first.returncode, first.stdout) == (0, second.stdout)
    assert first.stdout.count("SET VALVE OPEN") == 3
    assert [line.split()[2] for line in opconsole("runs", wired).stdout.splitlines()] == ["TEST", "TEST"]


def test_a_speed_needs_a_simulator(wired, plant, plc):
    assert opconsole("run", wired, "secure", "--speed", "10").returncode == 2
    assert opconsole("run", plant(tank()), "stay", "--speed", "max").returncode == 0
    assert plc.writes == []


def test_with_nobody_to_ask_a_failure_secures_once_and_exits_1(plant, tmp_path):
    done = opconsole("run", plant(tank()), "flood", "--speed", "max", "--record", tmp_path / "flood.csv")
    assert (done.returncode, done.stdout.count("SET VALVE CLOSED")) == (1, 1)
    assert "aborted: procedures/flood.procedure:3: timed out" in (tmp_path / "flood.csv").read_text()


def test_a_faulty_call_exits_1_before_any_write(wired, plc):
    done = opconsole("run", wired, "fill")
    assert (done.returncode, done.stderr, plc.writes) == (1, "opconsole: fill needs level=…\n", [])


@pytest.mark.parametrize(("typed", "status", "flow"), [("\n", 0, 2), ("no\n", 1, 0), ("", 1, 0)])
def test_a_prompt_takes_enter_and_anything_else_aborts(wired, plc, typed, status, flow):
    plc.set("hr", 0, 7)
    assert (opconsole("run", wired, "ask", input=typed).returncode, plc.get("hr", 0)) == (status, flow)


def test_each_enter_takes_one_step(wired, plc):
    assert (opconsole("run", wired, "secure", "--step", input="\n").returncode, plc.writes) == (1, [(0, 0)])


def test_the_shell_lets_runs_finish_at_the_end_of_input_and_aborts_those_that_ask(wired, plc):
    assert (opconsole("shell", wired, input="RUN secure").returncode, len(plc.writes)) == (0, 2)
    assert (opconsole("shell", wired, input="RUN ask").returncode, len(plc.writes)) == (1, 4)


def test_ctrl_c_runs_the_on_abort_procedure(wired, plc):
    with started("run", wired, "stay", until="SET FLOW.SP 5") as program:
        program.send_signal(signal.SIGINT)
        assert (program.wait(30), plc.writes) == (1, [(0, 5), (0, 0), (0, 0)])


def test_after_a_crash_a_run_is_offered_as_held_and_repeats_no_write(plant, plc):
    folder = plant(tank("plc", job="SET FLOW.SP 5; WAIT UNTIL LEVEL > 50; SET VALVE OPEN"), settings=plc.settings())
    with started("shell", folder, lines="RUN job", until="SET FLOW.SP 5"):
        assert "which the unfinished run job writes" in opconsole("run", folder, "secure").stderr
    assert opconsole("run", folder, "job", "--test", "--speed", "max").returncode == 0
    (folder / "procedures/job.procedure").unlink()
    plc.set("hr", 1, 60)
    done = opconsole("shell", folder, input="WAIT 300ms")
    assert "job was interrupted at procedures/job.procedure:2. It is held" in done.stdout
    assert (done.returncode, plc.writes) == (0, [(0, 5)])
    assert opconsole("shell", folder, input="RESUME job").returncode == 0
    assert plc.writes == [(0, 5), (0, 0xFF00)]


def test_a_crash_in_the_middle_of_a_write_never_repeats_it(plant, plc):
    folder = plant(tank("plc"), settings=plc.settings("20s"))
    plc.steer(silent_on_write=True)
    with started("shell", folder, lines="RUN secure", until="has started"):
        eventually(lambda: plc.writes)
    plc.steer(silent=False, silent_on_write=False, set=[["hr", 0, [3]]])
    done = opconsole("shell", folder, input="RESUME secure")
    assert "may not have arrived" in done.stdout
    assert (done.returncode, plc.writes) == (1, [(0, 0)])


def test_a_crash_while_learning_loses_nothing(plant):
    folder = plant(tank())
    with started("shell", folder, lines="LEARN job\nSET VALVE OPEN\nGET VALVE", until="VALVE = OPEN"):
        pass
    assert "job was learned and not saved" in opconsole("shell", folder, input="KEEP job").stdout
    assert "SET VALVE OPEN" in (folder / "procedures/job.procedure").read_text()


def test_what_is_learned_on_an_example_goes_into_the_data_folder(tmp_path):
    script = "LEARN secure REPLACE\nSET PUMP.B RUNNING\nENDLEARN\nGET PUMP.B\nRUN secure\nWAIT FOR secure\nGET PUMP.B"
    done = opconsole("shell", "boiler", "--data", tmp_path, input=script)
    assert [line for line in done.stdout.splitlines() if line.startswith("PUMP.B")] == [
        "PUMP.B = STOPPED",
        "PUMP.B = RUNNING",
    ]
    assert "PUMP.B" in (tmp_path / "procedures/secure.procedure").read_text()
    assert "PUMP.B" not in (data_files.EXAMPLES / "boiler/procedures/secure.procedure").read_text()


COLD = {
    "BOILER.MODE": "SHUTDOWN",
    "DRUM.TEMP": 20,
    "DRUM.LEVEL": -180,
    "FURNACE.TEMP": 20,
    "FLUE.TEMP": 20,
    "FLUE.OXYGEN": 20.9,
}
COLD |= {"BURNER": "OFF", "FAN": "STOPPED", "PUMP.A": "STOPPED", "PURGE.LEFT": 30}
COLD |= dict.fromkeys(
    "DRUM.PRESSURE FEED.OUT FEED.VALVE FEED.FLOW FUEL.OUT FUEL.VALVE FUEL.FLOW STEAM.VALVE STEAM.FLOW".split(), 0
)


def test_the_boilers_procedures_bring_it_up_from_cold_swap_its_pumps_and_bring_it_down(tmp_path):
    folder = shutil.copytree(data_files.EXAMPLES / "boiler", tmp_path / "cold")
    header, *rows = csv.reader((folder / "parameters.csv").read_text("utf-8-sig").splitlines())
    for row in rows:
        row[header.index("initial")] = COLD.get(row[0], row[header.index("initial")])
    with (folder / "parameters.csv").open("w", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    checks = {
        "cold_start": ["STEAM.FLOW > 37", "DRUM.PRESSURE > 41", "BOILER.MODE = CONTROL"],
        "swap_pumps": ["PUMP.A = STOPPED", "PUMP.B.FLOW > 20"],
        "shut_down": ["FUEL.FLOW = 0", "FAN = STOPPED", "PUMP.B = STOPPED"],
    }
    script = ["SPEED max", "EXPECT DRUM.PRESSURE = 0"]
    for name in (*checks, "cold_start"):
        script += [f"RUN {name}", f"WAIT FOR {name}", *(f"EXPECT {check}" for check in (*checks[name], "TRIP = CLEAR"))]
    done = opconsole("shell", folder, "--test", input="\n".join(script))
    assert [line for line in done.stdout.splitlines() if "ERROR" in line or "fail" in line] == []
    assert done.returncode == 0
