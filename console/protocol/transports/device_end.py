"""The device's end of a line, for an emulated device: a serial port, or a TCP port that stands in for one."""

import select
import socket
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

from console.language.faults import cause_of
from console.protocol.transports.serial_line import SerialLine, read_some

if TYPE_CHECKING:
    import serial

READ_TIMEOUT = 0.05  # seconds that one read may block
WRITE_TIMEOUT = 2.0
REOPEN_PAUSE = 0.5
IDLE_CALLER_TIMEOUT = 10.0  # seconds of silence after which a new caller may replace the present one


class DeviceEnd(Protocol):
    """As on a wire, what is written while nobody listens is lost."""

    where: str

    def read(self) -> bytes | None:
        """Returns what arrived within a moment, which may be nothing. None means that a new peer has connected."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class ListeningEnd:
    """Serves one caller at a time. A new caller replaces only one that is silent, as after a pulled cable."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self._server = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except (OSError, UnicodeError) as error:
            raise OSError(f"{host}:{port} cannot be listened on: {cause_of(error).partition(' (')[0]}") from None
        self._caller: socket.socket | None = None
        self._heard_at = 0.0
        self.where = f"{f'[{host}]' if ':' in host else host}:{self._server.getsockname()[1]}"

    def read(self) -> bytes | None:
        caller = self._caller
        ready = select.select([self._server, caller] if caller else [self._server], [], [], READ_TIMEOUT)[0]
        try:
            if caller and caller in ready:
                data = caller.recv(4096)
                # Data from before a reset is dropped, since its sender has given it up.
                if data and not caller.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    self._heard_at = time.monotonic()
                    return data
                self._hang_up()
            elif ready and caller and time.monotonic() - self._heard_at < IDLE_CALLER_TIMEOUT:
                with suppress(OSError), self._server.accept()[0] as second:
                    second.send(b"BUSY\r\n")
            elif ready:
                self._hang_up()
                self._caller, self._heard_at = self._server.accept()[0], time.monotonic()
                self._caller.settimeout(WRITE_TIMEOUT)
                self._caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return None
        except OSError:
            self._hang_up()
        return b""

    def write(self, data: bytes) -> None:
        try:
            if self._caller and data:
                self._caller.sendall(data)
        except OSError:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._caller:
            self._caller.close()
        self._caller = None

    def close(self) -> None:
        self._hang_up()
        self._server.close()


class SerialEnd:
    """A port that is unplugged is opened again when it returns."""

    def __init__(self, line: SerialLine) -> None:
        self._line, self.where = line, line.port
        self._port: serial.Serial | None = line.open(READ_TIMEOUT, WRITE_TIMEOUT)
        self._new = True

    def read(self) -> bytes | None:
        try:
            if self._port is None:
                time.sleep(REOPEN_PAUSE)
                self._port, self._new = self._line.open(READ_TIMEOUT, WRITE_TIMEOUT), True
            new, self._new = self._new, False
            return None if new else read_some(self._port)
        except Exception:  # termios has an error of its own
            self.close()
            return b""

    def write(self, data: bytes) -> None:
        try:
            if self._port and data:
                self._port.write(data)
        except Exception:
            self.close()

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(Exception):
                port.close()
