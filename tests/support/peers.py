"""The other programs that tests talk to, all on loopback."""

import ctypes.util
import json
import os
import random
import select
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path

import pytest

from tests.support.modbus_server import WRITES

TIMEOUT = 30


def require(found, what):
    if not found and os.environ.get("OPCONSOLE_REQUIRE_PEERS"):
        pytest.fail(f"{what} is not installed")
    if not found:
        pytest.skip(f"{what} is not installed")


def eventually(condition):
    """Waits, outside Qt, until the condition gives something true."""
    deadline = time.monotonic() + TIMEOUT
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


class Plc:
    """A libmodbus server that can be stopped, started again on the same port, and made to misbehave."""

    def __init__(self):
        require(ctypes.util.find_library("modbus"), "libmodbus")
        self.port = 0
        self.start()

    def start(self):
        script = Path(__file__).with_name("modbus_server.py")
        pipe = subprocess.PIPE
        self.server = subprocess.Popen([sys.executable, script, str(self.port)], stdin=pipe, stdout=pipe, text=True)
        self.port = self.steer()["port"]

    def stop(self):
        self.server.kill()
        self.server.communicate()

    def steer(self, **order):
        print(json.dumps(order), file=self.server.stdin, flush=True)
        return json.loads(self.server.stdout.readline())

    def set(self, table, offset, *values):
        self.steer(set=[[table, offset, values]])

    def get(self, table, offset, count=None):
        values = self.steer()[table]
        return values[offset] if count is None else values[offset : offset + count]

    @property
    def reads(self):
        return [tuple(request) for request in self.steer()["requests"] if request[1] not in WRITES]

    @property
    def writes(self):
        """Each as (offset, the value or the count)."""
        return [tuple(request[2:]) for request in self.steer()["requests"] if request[1] in WRITES]

    def polled_again(self):
        """A condition that holds once the server has been read several more times."""
        before = len(self.reads)
        return lambda: len(self.reads) > before + 8

    def settings(self, timeout="1s"):
        return f'[links.plc]\nurl = "modbus://127.0.0.1:{self.port}"\nperiod = "50ms"\ntimeout = "{timeout}"\n'


class SerialDevice:
    """A pseudo-terminal behind a fixed name, which can be unplugged and plugged in again."""

    def __init__(self, path):
        self.path = path
        self.plug()

    def plug(self):
        self.far, self._near = os.openpty()
        tty.setraw(self._near)
        self.path.symlink_to(os.ttyname(self._near))

    def unplug(self):
        if self.path.is_symlink():
            self.path.unlink()
            os.close(self.far)
            os.close(self._near)

    def send(self, *lines):
        os.write(self.far, b"".join((line if isinstance(line, bytes) else line.encode()) + b"\r\n" for line in lines))

    @property
    def settings(self):
        return f'\n[devices]\n{self.path.name} = "serial://{self.path}"\n'


class NoisyLine:
    """Two pseudo-terminals joined by a wire that flips, drops and invents one byte in so many."""

    def __init__(self, one_in):
        self.one_in, self.spoiled, self._open = one_in, 0, True
        self._pairs = [os.openpty() for _ in range(2)]
        for _, near in self._pairs:
            tty.setraw(near)
        self.ends = [os.ttyname(near) for _, near in self._pairs]
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def _carry(self):
        fars, dice = [far for far, _ in self._pairs], random.Random(1978)
        while self._open:
            for source in select.select(fars, [], [], 0.05)[0]:
                out = bytearray()
                for byte in os.read(source, 4096):
                    hit = self.one_in and dice.randrange(self.one_in) == 0
                    out += bytes(
                        dice.choice([[byte ^ 1 << dice.randrange(8)], [], [dice.randrange(256), byte]])
                        if hit
                        else [byte]
                    )
                    self.spoiled += hit
                os.write(fars[fars[0] == source], out)

    def close(self):
        self._open = False
        self._thread.join()
        for number in (number for pair in self._pairs for number in pair):
            os.close(number)
