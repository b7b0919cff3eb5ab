"""The URLs by which a console reaches a process."""

import socket
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from console.language.faults import InputError
from console.protocol.transports.channels import Opener, SerialChannel, TcpChannel
from console.protocol.transports.serial_line import SerialLine

CONNECT_TIMEOUT = 3.0


def opener_for(url: str, folders: Sequence[Path] = ()) -> Opener:
    """For tls://, the server's certificate is looked for in the folders."""
    try:
        parts = urlsplit(url)
        if parts.scheme == "serial":
            line = SerialLine.of(url, {}, 115200)
            return lambda: SerialChannel(line)
        address = (parts.hostname or "", parts.port or 0)
    except (ValueError, InputError):
        address = ("", 0)
    if not all(address) or parts.scheme not in ("tcp", "tls"):
        forms = "tcp://HOST:PORT, tls://HOST:PORT or serial:///dev/ttyUSB0?baud=115200"
        raise InputError(f"cannot connect to {url}; write {forms}")
    if parts.scheme == "tcp":
        return lambda: TcpChannel(socket.create_connection(address, CONNECT_TIMEOUT))
    from console.protocol.transports import tls

    path = next((folder / tls.CERTIFICATE for folder in folders if (folder / tls.CERTIFICATE).is_file()), None)
    if path is None:
        raise InputError(f"tls:// needs the server's {tls.CERTIFICATE}; copy it into the plant's folder")
    try:
        trusted = tls.read_certificate(path)
    except OSError as error:
        raise InputError(str(error)) from None
    return lambda: tls.secured(socket.create_connection(address, CONNECT_TIMEOUT), trusted)
