"""Byte channels to a process: a child's pipes, a TCP socket or a serial line."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol

from console.protocol.transports.serial_line import SerialLine, discard_on_close, read_some

CHILD_EXIT_TIMEOUT = 4.0
STILL_RUNNING = b'BYE ""\n'  # the last line of a child that keeps running for other consoles


class Channel(Protocol):
    def read(self) -> bytes:
        """Blocks for data. Returns nothing once the channel has ended."""

    def write(self, data: bytes) -> None: ...

    def interrupt(self, *, gently: bool) -> None:
        """Ends the channel from any thread, so that `read` and `write` return."""

    def close(self) -> str:
        """Frees the channel, and says why it ended if that is known."""


Opener = Callable[[], Channel]


class ChildChannel:
    """A process that the console starts. It ends when its standard input closes, even if the console is killed."""

    def __init__(self, arguments: Sequence[str]) -> None:
        pipe = subprocess.PIPE
        # Its own session keeps a terminal's Ctrl-C from ending it before the console has let go of what is held.
        self.child = subprocess.Popen(arguments, stdin=pipe, stdout=pipe, bufsize=0, start_new_session=True)
        assert self.child.stdin and self.child.stdout
        self._input, self._output = self.child.stdin, self.child.stdout
        self._signed_off = False  # the child has closed its output, and at most still releases what was held
        self._stays = False

    def _wait(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while not self._stays and self.child.poll() is None and time.monotonic() < deadline:
            time.sleep(0.005)

    def read(self) -> bytes:
        data = os.read(self._output.fileno(), 65536)
        self._signed_off, self._stays = not data, self._stays or data.endswith(STILL_RUNNING)
        return data

    def write(self, data: bytes) -> None:
        while data:
            data = data[self._input.write(data) :]

    def interrupt(self, *, gently: bool) -> None:
        if gently:
            self._input.close()
            self._wait(CHILD_EXIT_TIMEOUT)
        if not (self._signed_off or self._stays):
            self.child.kill()

    def close(self) -> str:
        self._wait(CHILD_EXIT_TIMEOUT if not self._input.closed else 0.5)
        status = self.child.returncode or 0
        self._input.close()
        self._output.close()
        return f"the process was ended by signal {-status}" if status < 0 else f"the process ended with status {status}"


class TcpChannel:
    drops_on_reset = False  # set by the process's end: drop the data that came before a reset

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        self._socket.settimeout(None)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self) -> bytes:
        data = self._socket.recv(65536)
        # The system hands out what came before a reset. Its sender has given it up, so it must not be carried out now.
        if self.drops_on_reset and self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise ConnectionResetError
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def interrupt(self, *, gently: bool) -> None:
        with suppress(OSError):
            if not gently:
                discard_on_close(self._socket)
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> str:
        self._socket.close()
        return "the process closed the connection"


class SerialChannel:
    def __init__(self, line: SerialLine) -> None:
        self._port = line.open(0.2, 5)
        self._open = True

    def read(self) -> bytes:
        while self._open:
            if data := read_some(self._port):
                return data
        return b""

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def interrupt(self, *, gently: bool) -> None:
        self._open = False
        if not gently:
            with suppress(Exception):  # termios raises its own error for a port that was unplugged
                self._port.reset_output_buffer()

    def close(self) -> str:
        self._port.close()
        return "the serial line was closed"
