"""`opconsole serve`, and the connections to it."""

import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from console.process import listener
from console.process.serving.connection import ConsoleConnection
from console.protocol import messages as m
from console.protocol.transports.serial_line import discard_on_close
from tests.support.peers import eventually
from tests.support.plants import only, opconsole, tank
from tests.support.room import PASSWORD, add_users, entries

NOISE = "name,link,access,simulate\nSP,sim,rw,\n" + "".join(f"N{n},sim,r,noise(1)\n" for n in range(1000))


def test_it_loads_no_qt_and_on_sigterm_lets_go_and_ends_well(plant, served, wire, plc):
    server = served(plant(link="plc", settings=plc.settings()))
    assert "Qt" not in Path(f"/proc/{server.program.pid}/maps").read_text()
    hand = wire(server).linked()
    hand.ok("ARM SET JOG 0")
    hand.ok("SET JOG 1")
    assert (server.stop(signal.SIGTERM), hand.farewell()) == (0, "the process has been stopped")
    assert plc.writes == [(1, 0xFF00), (1, 0)]
    assert [entry.kind for entry in entries(server.data)] == ["PROCESS", "WRITE", "RELEASE", "PROCESS"]


def test_one_data_folder_has_one_process_which_other_consoles_join(plant, served):
    server = served(folder := plant())
    second = opconsole("serve", folder, "--listen", "127.0.0.1:0", "--data", server.data)
    assert (second.returncode, f"process {server.program.pid} has the data folder" in second.stderr) == (1, True)
    assert opconsole("shell", folder, "--data", server.data, input="SET FLOW.SP 33").returncode == 0
    assert "33" in opconsole("shell", folder, "--connect", server.url, input="GET FLOW.SP").stdout
    stranger = opconsole("shell", plant(), "--data", server.data, input="GET FLOW.SP")
    assert (stranger.returncode, f"for the plant {folder}; end it" in stranger.stderr) == (1, True)
    assert [entry.new for entry in entries(server.data, "WRITE")] == ["33"]


def test_a_consoles_own_process_stays_for_one_that_has_joined_it(plant, console, tmp_path):
    first, second = console(folder := plant()), console(folder)
    first.do("SET FLOW.SP 12")
    owner = first.child
    first.window.stop()
    assert (second.value("FLOW.SP"), owner.poll()) == ("12 L/s", None)
    second.window.stop()
    assert owner.wait(30) == 0 and not (tmp_path / "data/process.json").exists()


def test_clients_that_misbehave_are_cut_off_and_the_others_are_served(plant, served, wire):
    server = served(plant(only(NOISE)))
    good, stuck, mute = wire(server), wire(server, buffer=2048), wire(server, greet=False)
    stuck.send(f"SUBSCRIBE 0 {' '.join(f'N{n}' for n in range(1000))}")
    faults = {
        "a line is longer": b"A" * 70_000,
        "lines that cannot be read": b"\xff\xfe what\n" * 100,
        "lines a second": b"UNSUBSCRIBE 1\n" * 200_000,
    }
    for reason, data in faults.items():
        bad = wire(server)
        threading.Thread(target=babble, args=(bad, data), daemon=True).start()
        good.ok("SET SP 1")
        bad.farewell()
        eventually(lambda: reason in (server.data / "process.log").read_text())  # noqa: B023
    browser = wire(server, greet=False)
    browser.say("POST / HTTP/1.1\r\n\r\nHELLO opconsole 1\nSET 1 SP 66")
    assert "not a web server" in browser.farewell() and "did not greet" in mute.farewell()
    eventually(lambda: good.ok("GET SP") and "behind with its reading" in (server.data / "process.log").read_text())
    assert good.ok("GET SP").reading.value == 1


def babble(connection, data):
    with suppress(OSError):
        connection.socket.sendall(data)


def test_connections_have_a_limit(plant, served, wire):
    server = served(plant())
    connections = [wire(server) for _ in range(listener.MOST_CONNECTIONS)]
    assert "limit of 128 connections" in wire(server, greet=False).farewell()
    connections[0].close()
    eventually(lambda: wire(server).heard[0].__class__ is m.Hello)


def test_a_console_that_falls_silent_is_cut_off_and_one_that_keeps_its_pace_is_only_slowed():
    near, far = socket.socketpair()
    with near, far:
        channel = type("Channel", (), {"read": lambda _: near.recv(99), "write": lambda *_: None})()
        one = ConsoleConnection(channel, "host", lambda: None)
        one.client.session, one.client.sends_beats, one.client.refusals = object(), True, 10_000
        far.send(b"GET 1 A\n")
        now = eventually(lambda: one.lines and one._heard_at)
        assert (one.take(now), one.reason_to_cut_off(now)) == (None, "")
        assert (one.take(now + 200), one.reason_to_cut_off(now + 200)) == ("GET 1 A", "it was silent for 30 s")
        far.shutdown(socket.SHUT_WR)
        eventually(lambda: one.ended)


def test_rule_2_a_write_that_its_console_gave_up_is_not_carried_out_when_the_server_wakes(plant, served, wire):
    server = served(plant())
    hand = wire(server)
    server.program.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, server.program.pid, os.WSTOPPED)
    hand.send("SET FLOW.SP 77")
    discard_on_close(hand.socket)
    hand.close()
    server.program.send_signal(signal.SIGCONT)
    assert wire(server).ok("ADJUST FLOW.SP 1").reading.value == 6


def test_another_address_needs_tls_and_users(plant, tmp_path):
    done = opconsole("serve", plant(), "--listen", "192.0.2.1:7000", "--data", tmp_path)
    assert done.returncode == 1 and "needs a certificate" in done.stderr and "and users" in done.stderr


def test_over_tls_a_console_signs_in_and_trusts_only_the_plants_certificate(plant, served, tmp_path):
    folder, other, data = plant(tank()), plant(tank()), tmp_path / "server"
    add_users(data)
    assert (
        opconsole("certificate", folder, "--data", data).returncode == opconsole("certificate", other).returncode == 0
    )
    assert (
        opconsole("certificate", folder, "--data", data).returncode,
        (data / "server.key").stat().st_mode & 0o77,
    ) == (1, 0)
    server, environment = served(folder, "--tls"), {**os.environ, "OPCONSOLE_PASSWORD": PASSWORD}
    assert server.url.startswith("tls://")
    assert opconsole("run", folder, "secure", "--connect", server.url, "--user", "ann", env=environment).returncode == 0
    fooled = opconsole(
        "shell", other, "--connect", server.url, "--user", "ann", input="SET VALVE OPEN", env=environment
    )
    assert (fooled.returncode, "its certificate is not the one in server.crt" in fooled.stdout) == (1, True)
    assert [(entry.who, entry.text) for entry in entries(data, "SIGNIN", "RUN")] == [
        ("ann", "Signed in as operator"),
        ("ann", "RUN secure"),
        ("ann", "secure ended: done"),
    ]
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]


@pytest.mark.parametrize("victim", ["server", "console"])
def test_a_kill_in_mid_write_loses_nothing_that_was_answered_and_repeats_nothing(victim, plant, served, wire, plc):
    server = served(folder := plant(only("name,link,address,access\nN,plc,hr:0,rw"), settings=plc.settings("5s")))
    wire(server).linked()
    command = [sys.executable, "-m", "console", "shell", folder, "--connect", server.url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as shell:
        answered, values = [], iter(range(1, 1000))

        def write(kill=None):
            print(f"SET N {(value := next(values))}", file=shell.stdin)
            if kill:
                eventually(lambda: len(entries(server.data, "WRITE")) > len(answered) or value == plc.get("hr", 0))
                kill()
            answer = next((line for line in shell.stdout if not line.startswith("*")), "")
            answered.extend([value] * (answer == "OK\n"))
            return answer

        assert [write() for _ in range(5)] == ["OK\n"] * 5
        plc.steer(keep={0: 5})  # so that the next write is still being read back when the kill comes
        answer = write(
            lambda: eventually(lambda: len(plc.writes) == 6) and (server.stop() if victim == "server" else shell.kill())
        )
        plc.steer(keep={})
        if victim == "server":
            assert answer.startswith("ERROR outcome unknown")
            server.start()
            eventually(lambda: write() == "OK\n")
            shell.stdin.close()
    wire(server).ok("GET N")
    sent = [value for _, value in plc.writes]
    assert sent == sorted({*answered, 6}) == [int(entry.new) for entry in entries(server.data, "WRITE")]
    assert opconsole("audit", folder, "verify", "--data", server.data).returncode == 0
