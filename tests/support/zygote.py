"""Starts the program by forking a process that has already imported it. Imports are most of what a short run costs.

Tests that start it themselves still take the real way.
"""

import atexit
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

PRELOADED = (
    "cli.main",
    "cli.support.run_session",
    "ui.window.application",
    "process.listener",
    "process.links.modbus.link",
    "process.links.tcu",
)
_address = None


def start():
    global _address
    _address = os.path.join(tempfile.mkdtemp(prefix="opconsole-"), "zygote")
    with socket.create_server(_address, family=socket.AF_UNIX) as server:
        command = [sys.executable, "-P", __file__, str(server.fileno()), _address]
        zygote = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[server.fileno()])
    atexit.register(zygote.communicate)
    _start_children_here()


def _start_children_here():
    from console.protocol.transports import channels

    channels.subprocess = SimpleNamespace(Popen=Forked, PIPE=subprocess.PIPE)


class Forked:
    """As much of Popen as the console and the tests use, for `python -P -m MODULE`."""

    def __init__(self, command, stderr=None, cwd=None, env=None, **_):
        (input, writing), (reading, output) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(writing, "wb", 0), os.fdopen(reading, "rb", 0)
        self.returncode, self._lock, self._socket = None, threading.Lock(), socket.socket(socket.AF_UNIX)
        self._socket.connect(_address)
        order = json.dumps([command[3:], str(cwd or Path.cwd()), dict(env or os.environ)]).encode()
        socket.send_fds(self._socket, [b"."], [input, output, stderr.fileno() if stderr else 2])
        self._socket.sendall(order + b"\n")
        os.close(input)
        os.close(output)
        self.pid = self._number()

    def _number(self):
        return int.from_bytes(self._socket.recv(4, socket.MSG_WAITALL), signed=True)

    def poll(self):
        with self._lock:
            if self.returncode is None and select.select([self._socket], [], [], 0)[0]:
                self.returncode = self._number()
                self._socket.close()
        return self.returncode

    def wait(self, timeout=120):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired("opconsole", timeout)
            time.sleep(0.01)
        return self.returncode

    def send_signal(self, number):
        with suppress(ProcessLookupError):
            os.kill(self.pid, number) if self.poll() is None else None

    def kill(self):
        self.send_signal(signal.SIGKILL)


def run(command, input, cwd=None, env=None):
    def feed():
        with suppress(BrokenPipeError), open(program.stdin.fileno(), "wb", closefd=False) as pipe:
            pipe.write(input.encode())
        program.stdin.close()

    with tempfile.TemporaryFile("w+") as errors, ThreadPoolExecutor() as pool:
        program = Forked(command, errors, cwd, env)
        pool.submit(feed)
        printed = pool.submit(program.stdout.read)
        try:
            program.wait()
        finally:
            program.kill()
        errors.seek(0)
        with program.stdout:
            return subprocess.CompletedProcess(command, program.returncode, printed.result().decode(), errors.read())


def _become(order, files):
    (module, *arguments), folder, environment = order
    for number, file in enumerate(files):
        os.dup2(file, number)
        os.close(file)
    sys.stdin, sys.stdout, sys.stderr = (os.fdopen(number, mode, 1) for number, mode in enumerate("rww"))
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    sys.argv, status = [module, *arguments], 0
    try:
        runpy.run_module(module, run_name="__main__")
    except SystemExit as ending:
        status = 1 if isinstance(ending.code, str) else ending.code or 0
        print(ending.code, file=sys.stderr) if isinstance(ending.code, str) else None
    except BaseException:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _attend(connection):
    """Forks the program, and tells its process id and then its exit status."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    files, order = socket.recv_fds(connection, 1, 3)[1], json.loads(connection.makefile().readline())
    if not (pid := os.fork()):
        connection.close()
        _become(order, files)
    for file in files:
        os.close(file)
    with suppress(OSError):
        connection.sendall(pid.to_bytes(4))
        connection.sendall(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]).to_bytes(4, signed=True))
    os._exit(0)


if __name__ == "__main__":
    listening, _address = socket.socket(fileno=int(sys.argv[1])), sys.argv[2]
    for name in PRELOADED:
        __import__(f"console.{name}")
    _start_children_here()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while 0 not in select.select([0, listening], [], [])[0]:
        with listening.accept()[0] as caller:
            if not os.fork():
                listening.close()
                _attend(caller)
    os.unlink(_address)
    os.rmdir(os.path.dirname(_address))
