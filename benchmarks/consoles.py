"""Measures one served process as consoles' connections are added, each subscribed to 500 of 1,000 parameters at 5 Hz.

    python benchmarks/consoles.py [--seconds 10] [--tls] [COUNT...]

A value's delay is from the simulator's step to its arrival here. One more connection makes five changes a second.
It exits 1 if, with 16 connections, a value in a hundred is missing or any connection is lost.
"""

import argparse
import selectors
import socket
import ssl
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from usage import cpu_of

PARAMETERS, EACH, RATE = 1000, 500, 5


def connect(port, folder, *lines):
    connection = socket.create_connection(("127.0.0.1", port))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if (folder / "server.crt").exists():
        context = ssl.create_default_context(cafile=folder / "server.crt")
        connection = context.wrap_socket(connection, server_hostname="127.0.0.1")
    connection.sendall("\n".join(["HELLO opconsole 1", *lines, ""]).encode())
    return connection


def measure(selector, hand, seconds):
    delays, answers, values, ids = [], [], 0, iter(range(1, 10**9))
    began = beaten = time.time()
    asked, due = None, began
    while (now := time.time()) < began + seconds:
        if asked is None and now >= due:
            asked, due = now, now + 0.1937  # out of step with the simulator
            hand.sendall(b"ADJUST %d SP 1\n" % next(ids))
        if now - beaten >= 1:
            beaten = now
            for key in selector.get_map().values():
                key.fileobj.sendall(b"BEAT\n")
        for key, _ in selector.select(0.005):
            if not (data := key.fileobj.recv(2**20)):
                sys.exit("A connection was lost.")
            *lines, key.data[0] = (key.data[0] + data).split(b"\n")
            now = time.time()
            for line in lines:
                if line.startswith(b"DATA"):
                    values += line.count(b"=")
                    delays.append(now - float(line.split(b" ", 2)[1]))
                elif key.fileobj is hand and line.startswith(b"OK") and asked:
                    answers.append(now - asked)
                    asked = None
    return values / (now - began), delays, answers


def milliseconds(times):
    return 1000 * statistics.median(times), 1000 * statistics.quantiles(times, n=100, method="inclusive")[98]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("counts", nargs="*", type=int, default=[1, 16, 32, 64, 100], metavar="COUNT")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--tls", action="store_true")
    arguments, shares = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as scratch:
        folder, program = Path(scratch), [sys.executable, "-m", "console"]
        rows = [f"P{n},sim,r,2000,(time * {13.37 + n % 50} + {n * 7}) % 1000" for n in range(PARAMETERS)]
        (folder / "plant.toml").write_text('name = "Room"\n')
        (folder / "parameters.csv").write_text("\n".join(["name,link,access,hi,simulate", "SP,sim,rw", *rows]))
        place = [folder, "--data", folder / "data"]
        if arguments.tls:
            subprocess.run([*program, "certificate", *place], check=True, stdout=subprocess.DEVNULL)
        listen = f"{'tls' if arguments.tls else 'tcp'}://127.0.0.1:0"
        with subprocess.Popen([*program, "serve", *place, "--listen", listen], stdout=subprocess.PIPE) as server:
            try:
                port, selector = int(server.stdout.readline().rpartition(b":")[2]), selectors.DefaultSelector()
                selector.register(hand := connect(port, folder), selectors.EVENT_READ, [b""])
                print("consoles  values/s  of those due  delay ms: median    99 %  change ms: median    99 %   CPU")
                for count in sorted(arguments.counts):
                    for index in range(len(selector.get_map()) - 1, count):
                        names = " ".join(f"P{(index * 37 + n) % PARAMETERS}" for n in range(EACH))
                        connection = connect(port, folder, "ALARMS 1", f"SUBSCRIBE 2 {1 / RATE} {names}")
                        selector.register(connection, selectors.EVENT_READ, [b""])
                    measure(selector, hand, 2)
                    cpu = cpu_of(server.pid)
                    rate, delays, answers = measure(selector, hand, arguments.seconds)
                    shares[count], cpu = rate / (count * EACH * RATE), (cpu_of(server.pid) - cpu) / arguments.seconds
                    figures = (count, rate, shares[count], *milliseconds(delays), *milliseconds(answers), cpu)
                    print("{:8}{:10,.0f}{:14.1%}{:18.0f}{:8.0f}{:19.0f}{:8.0f}{:6.0%}".format(*figures), flush=True)
            finally:
                server.terminate()
    return int(shares.get(16, 1) < 0.99)


if __name__ == "__main__":
    sys.exit(main())
