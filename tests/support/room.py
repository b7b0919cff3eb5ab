"""A served plant, bare connections to it, and PostgreSQL; all on loopback."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from console.history import audit_file
from console.plant import users
from console.protocol import messages as m
from console.protocol.access import Entry
from tests.support.bench import decoded
from tests.support.equipment import free_port
from tests.support.peers import TIMEOUT, eventually, require

PASSWORD = "open sesame"
ROLES = {"vic": "viewer", "tom": "trainee", "ann": "operator", "eve": "engineer"}


@cache
def _cheap_hash():
    """A hash says what it cost to make, so the tests' own need not be slow."""
    cost, users.COST = users.COST, (16, 1, 1)
    try:
        return users.hash_of(PASSWORD)
    finally:
        users.COST = cost


def add_users(data, roles=ROLES):
    users.write_users(data, {name: users.Account(role, _cheap_hash()) for name, role in roles.items()})


def entries(data, *kinds):
    with closing(audit_file.connect(data)) as database:
        return [Entry(0, *row[:-1]) for row in audit_file.rows_after(database) if row[2] in kinds or not kinds]


class Server:
    def __init__(self, folder, data, *flags):
        self.folder, self.data, self.port, self._flags = folder, data, free_port(), flags
        self.start()

    def start(self):
        command = ["serve", self.folder, "--listen", f"127.0.0.1:{self.port}", "--data", self.data, *self._flags]
        self.program = subprocess.Popen(
            [sys.executable, "-P", "-m", "console", *command], stdout=subprocess.PIPE, text=True
        )
        self.url = self.program.stdout.readline().split()[-1]

    def stop(self, how=signal.SIGKILL):
        if self.program.poll() is None:
            self.program.send_signal(how)
        self.program.communicate(timeout=TIMEOUT)
        return self.program.returncode


class Wire:
    """A console reduced to its lines."""

    def __init__(self, port, greet=True, buffer=0):
        self.socket, self.heard, self._id = socket.socket(), [], 0
        if buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
        self.socket.settimeout(TIMEOUT)
        self.socket.connect(("127.0.0.1", port))
        self._file = self.socket.makefile("r")
        if greet:
            self.say("HELLO opconsole 1")
            self.hear(lambda message: isinstance(message, m.Hello))

    def say(self, line):
        self.socket.sendall(f"{line}\n".encode())

    def hear(self, wanted):
        """None if the connection ends first."""
        with suppress(ConnectionError):
            for line in self._file:
                if line.endswith("\n"):
                    self.heard.append(message := decoded(line.strip()))
                    if wanted(message):
                        return message
        return None

    def send(self, line):
        self._id += 1
        verb, _, rest = line.partition(" ")
        self.say(f"{verb} {self._id} {rest}")
        return self._id

    def ask(self, line):
        id = self.send(line)
        return self.hear(lambda message: isinstance(message, m.Reply) and message.id == id)

    def ok(self, line):
        reply = self.ask(line)
        assert reply.outcome is m.Outcome.OK, reply
        return reply

    def linked(self):
        self.hear(lambda message: isinstance(message, m.LinkStatus) and message.state is m.LinkState.UP)
        return self

    def farewell(self):
        self.hear(lambda _: False)
        return getattr(self.heard[-1], "reason", "") if self.heard else ""

    def close(self):
        self._file.close()
        self.socket.close()


class Database:
    """PostgreSQL refuses to run as root, so its folder is outside the test's own."""

    def __init__(self):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        require(found and find_spec("psycopg"), "postgresql")
        self._bin, self.port, self._count = Path(found).resolve().parent, free_port(), 0
        self._folder = Path(tempfile.mkdtemp(prefix="opconsole-"))
        self._as = {"user": pwd.getpwnam("nobody").pw_uid} if os.geteuid() == 0 else {}
        os.chown(self._folder, self._as.get("user", -1), -1)
        options = ["-D", "db", "-U", "plant", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]
        subprocess.run([self._bin / "initdb", *options], cwd=self._folder, check=True, capture_output=True, **self._as)
        self.start()

    def start(self):
        def answers():
            if self.program is None or self.program.poll() is not None:  # it may find its last children still there
                options = ["-D", "db", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-c", "shared_buffers=16MB"]
                self.program = subprocess.Popen(
                    [self._bin / "postgres", *options], cwd=self._folder, stderr=subprocess.DEVNULL, **self._as
                )
            with suppress(Exception):
                return self.query("postgres", "SELECT 1")

        self.program = None
        eventually(answers)

    def kill(self):
        """As a power cut would, but for the system's cache."""
        self.program.send_signal(signal.SIGSTOP)
        children = subprocess.run(["ps", "-o", "pid=", "--ppid", str(self.program.pid)], capture_output=True).stdout
        for pid in children.split():
            with suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)
        self.program.kill()
        self.program.wait()

    def remove(self):
        self.program.send_signal(signal.SIGQUIT)
        self.program.wait()
        shutil.rmtree(self._folder)

    def url(self, name):
        return f"postgresql://plant@127.0.0.1:{self.port}/{name}"

    def query(self, name, text):
        import psycopg

        with psycopg.connect(self.url(name), autocommit=True) as connection:
            cursor = connection.execute(text)
            return cursor.fetchall() if cursor.description else []

    def fresh(self):
        self._count += 1
        self.query("postgres", f"CREATE DATABASE d{self._count}")
        return f"d{self._count}"
