"""A serial line's port and settings, and the calls that open, read and close it with pyserial."""

import os
import re
import socket
import struct
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, unquote

from console.language.faults import InputError, unknown

if TYPE_CHECKING:
    import serial

OPTIONS = ("baud", "parity", "data_bits", "stop_bits")
_PARITIES = ("none", "even", "odd", "mark", "space")
# pyserial has further schemes, which write files or load classes. A plant file must not reach those.
_REMOTE = re.compile(r"(socket|rfc2217)://[\w.\[\]:-]+:[0-9]{1,5}|loop://")


@dataclass(frozen=True)
class SerialLine:
    port: str
    baud: int
    parity: str = "N"
    data_bits: int = 8
    stop_bits: float = 1

    @classmethod
    def of(cls, url: str, options: Mapping[str, Any], baud: int) -> "SerialLine":
        """`url` is a port, with or without our scheme before it. Settings stand in its query, or among the options."""
        where, _, query = url.strip().partition("?")
        port = where
        if not _REMOTE.fullmatch(where):
            port = unquote(re.sub(r"^(serial|modbus\+rtu|tcu)://", "", where, flags=re.I))
        port = f"socket://{port}" if _REMOTE.fullmatch(f"socket://{port}") else port
        if not port or "\0" in port or ("://" in port and not _REMOTE.fullmatch(port)):
            raise InputError(f"{url} is no serial line; write such as serial:///dev/ttyUSB0 or serial://COM3")
        given = {**dict(parse_qsl(query, keep_blank_values=True)), **{k: v for k, v in options.items() if k in OPTIONS}}
        if strange := given.keys() - set(OPTIONS):
            raise unknown("option", next(iter(strange)), OPTIONS)
        words = {key: str(value).casefold() for key, value in given.items()}
        if not re.fullmatch("[1-9][0-9]{1,7}", words.setdefault("baud", str(baud))):
            raise InputError(f"baud is a whole number such as 9600, not {words['baud']}")
        allowed = {
            "parity": (*_PARITIES, *(word[0] for word in _PARITIES)),
            "data_bits": ("8", "7", "6", "5"),
            "stop_bits": ("1", "1.5", "2"),
        }
        for key, choices in allowed.items():
            if words.setdefault(key, choices[0]) not in choices:
                raise InputError(f"{key} is one of {', '.join(choices[:5])}, not {words[key]}")
        parity = words["parity"][0].upper()
        return cls(port, int(words["baud"]), parity, int(words["data_bits"]), float(words["stop_bits"]))

    @property
    def character_time(self) -> float:
        return (1 + self.data_bits + (self.parity != "N") + self.stop_bits) / self.baud

    def open(self, timeout: float, write_timeout: float) -> "serial.Serial":
        """Raises OSError. Input from before the port was opened is discarded."""
        import serial

        try:
            port: serial.Serial = serial.serial_for_url(
                self.port,
                baudrate=self.baud,
                parity=self.parity,
                bytesize=self.data_bits,
                stopbits=self.stop_bits,
                timeout=timeout,
                write_timeout=None if self.port.startswith("rfc2217:") else write_timeout,
                exclusive=True,
            )
        except Exception as error:  # termios has an error of its own
            raise OSError(f"{self.port} cannot be opened: {_cause(error)}") from None
        if self.port.startswith("socket:"):
            with socket.fromfd(port.fileno(), socket.AF_INET, socket.SOCK_STREAM) as twin:
                discard_on_close(twin)
        return port


def discard_on_close(connection: socket.socket) -> None:
    """Without this the system goes on resending a closed socket's data, and a write could arrive minutes late."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("hh" if os.name == "nt" else "ii", 1, 0))


def close_without_sending(port: "serial.Serial") -> None:
    """Drops the unsent output first, so that a write which is still in the buffer cannot leave later."""
    with closing(port):
        port.reset_output_buffer()


def _cause(error: Exception) -> str:
    text = str(error)
    if "exclusively" in text:
        return "another program has it open"
    if text.startswith("(22,"):
        return "it does not take that baud rate, parity or size of character"
    return re.sub(r"(?s).*\[Errno -?\d+\] |: '.*", "", text).lower()


def read_some(port: "serial.Serial", most: int = 4096) -> bytes:
    """Returns what has arrived, or nothing after the port's time-out."""
    if port.in_waiting == 1 and str(port.port).startswith("socket:"):  # a socket reports 1 for any amount
        timeout, port.timeout = port.timeout, 0
        try:
            return bytes(port.read(most))
        finally:
            port.timeout = timeout
    return bytes(port.read(min(port.in_waiting, most) or 1))
