"""The subcommands, run as a user runs them."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PySide6.QtGui import QImage

from tests.support.peers import eventually
from tests.support.plants import at, opconsole

TRAP = {"model.py": "open(__file__ + '.ran', 'w')", "plant.toml": '[simulator]\nmodel = "model.py"'}


def test_the_shell_answers_each_command_and_fails_if_any_did(plant, tmp_path):
    script = f"""
        GET level
        # a comment gets no answer
        SET FLOW.SP 900
        TOUCH {at("flow")}
        1,5
        ENTER
        WAIT UNTIL FLOW.SP = 1.5 TIMEOUT 20s
        GET VALVE
        DISPLAY other
        HARDCOPY shot.png"""
    done = opconsole("shell", plant(), "--size", "1024x768", input=script, cwd=tmp_path)
    assert done.stdout.splitlines() == [
        *("LEVEL = 40.0 %", "OK", "ERROR FLOW.SP takes -50 to 100 L/s", "OK", "OK", "OK", "OK"),
        *("VALVE = CLOSED", "OK", "OK", "OK"),
    ]
    assert (done.returncode, done.stderr, QImage(str(tmp_path / "shot.png")).width()) == (1, "", 1024)


def test_the_shell_reads_notepads_files_and_refuses_an_endless_line(plant):
    script = f'SET NOTE "5 °C"\r\n{"x" * 300000}\r\nGET NOTE\r\n'.encode("utf-16")
    done = subprocess.run([sys.executable, "-m", "console", "shell", plant()], input=script, capture_output=True)
    assert done.stdout.decode().splitlines() == [
        *("OK", "ERROR the line is longer than the limit of 4000 characters", "NOTE = 5 °C", "OK")
    ]


def test_the_shell_starts_although_a_link_is_down(plant, plc):
    plc.stop()
    done = opconsole("shell", plant(link="plc", settings=plc.settings()), input="GET LEVEL")
    assert done.stdout.splitlines() == ["* Link plc is down: connection refused", "LEVEL = ? (BAD)", "OK"]
    assert done.returncode == 0


@pytest.mark.parametrize("blow", [signal.SIGTERM, signal.SIGKILL])
def test_the_child_never_outlives_the_console(plant, blow):
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-m", "console", "shell", plant()], stdin=pipe, stdout=pipe) as shell:
        shell.stdin.write(b"GET LEVEL\n")
        shell.stdin.flush()
        assert shell.stdout.readline() == b"LEVEL = 40.0 %\n"
        (child,) = [
            pid for path in Path(f"/proc/{shell.pid}/task").glob("*/children") for pid in path.read_text().split()
        ]
        shell.send_signal(blow)
        shell.wait(30)

    def ended():
        try:
            return " Z " in Path(f"/proc/{child}/stat").read_text()
        except OSError:
            return True

    assert eventually(ended)


def test_check_lists_every_fault_and_runs_no_model(plant):
    folder = plant({**TRAP, "a/b.display": "\nx LEVL REAL 0 0\ny LEVEL REEL 0 0", "c.background": "CIRCLE(1)"})
    done = opconsole("check", folder)
    assert [line.split(": ")[0] for line in done.stdout.splitlines()] == [
        "a/b.display:2",
        "a/b.display:3",
        "c.background:1",
    ]
    assert (done.returncode, (folder / "model.py.ran").exists()) == (1, False)


def test_render_draws_given_values_and_connects_to_nothing(plant, plc, tmp_path):
    symbol = "DEFINE S\nWHEN value > 50\nFCOLOR(RED) BLOCK(0,0,99,99)\nOTHERWISE\nFCOLOR(BLUE) BLOCK(0,0,99,99)\nEND"
    folder = plant({"s.symbols": symbol, "other.display": "s LEVEL S 0 0"}, link="plc", settings=plc.settings())
    for extra, colour in (([], "#0000ff"), (["--set", "level=60,5"], "#ff0000")):
        assert (
            opconsole("render", folder, "Other", "-o", tmp_path / "a.png", "--size", "512x512", *extra).returncode == 0
        )
        image = QImage(str(tmp_path / "a.png"))
        assert (image.width(), image.pixelColor(25, 25).name()) == (512, colour)
    assert plc.reads == []


def test_new_never_overwrites(tmp_path):
    (tmp_path / "plant.toml").write_text("mine")
    done = opconsole("new", tmp_path)
    assert (done.returncode, (tmp_path / "plant.toml").read_text()) == (1, "mine")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["check", "boilr"], 1, "did you mean boiler?"),
        (["render", "boiler", "stem", "-o", "a.png"], 1, "did you mean steam?"),
        (["render", "boiler", "steam", "-o", "a.png", "--size", "big"], 2, "WIDTHxHEIGHT"),
        (["shell", "boiler", "--connect", "ftp://x"], 2, "tcp://"),
        (["fly"], 2, "No such command"),
        ([], 1, "there is no screen"),
    ],
)
def test_mistakes_get_a_message_and_the_right_status(arguments, status, message, tmp_path):
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"}
    done = opconsole(*arguments, cwd=tmp_path, env=environment)
    assert (done.returncode, message in done.stderr) == (status, True)


def test_a_faulty_parameter_list_stops_the_plant(plant):
    done = opconsole("shell", plant({"parameters.csv": "name,link\nA,nowhere"}))
    assert (done.returncode, done.stderr.split(";")[0]) == (1, "parameters.csv:2: no link nowhere")
