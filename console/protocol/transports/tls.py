"""TLS between a console and a shared process. The console trusts one certificate, and no authority."""

import re
import socket
import ssl
import threading
import time
from pathlib import Path

from console.protocol.transports.channels import TcpChannel

CERTIFICATE, KEY = "server.crt", "server.key"
HANDSHAKE_TIMEOUT = 5.0


class TlsChannel(TcpChannel):
    """OpenSSL cannot read in one thread while it writes in another, so it works on buffers and not on the socket."""

    def __init__(self, connection: socket.socket, context: ssl.SSLContext) -> None:
        super().__init__(connection)
        self._in, self._out, self._lock = ssl.MemoryBIO(), ssl.MemoryBIO(), threading.Lock()
        self._tls = context.wrap_bio(self._in, self._out, server_side=context.protocol == ssl.PROTOCOL_TLS_SERVER)

    def handshake(self) -> bytes | None:
        """Returns the peer's certificate."""
        deadline = time.monotonic() + HANDSHAKE_TIMEOUT
        while True:
            self._socket.settimeout(max(deadline - time.monotonic(), 0.001))
            try:
                self._tls.do_handshake()
                break
            except ssl.SSLWantReadError:
                super().write(self._out.read())
                if not (data := super().read()):
                    raise ConnectionError("it ended the connection; does it speak TLS?") from None
                self._in.write(data)
        super().write(self._out.read())
        self._socket.settimeout(None)
        return self._tls.getpeercert(binary_form=True)

    def read(self) -> bytes:
        while True:
            with self._lock:
                try:
                    return self._tls.read(65536)
                except ssl.SSLWantReadError:
                    pass
            if not (data := super().read()):
                return b""
            with self._lock:
                self._in.write(data)

    def write(self, data: bytes) -> None:
        with self._lock:
            self._tls.write(data)
            encrypted = self._out.read()
        super().write(encrypted)


def _context(protocol: ssl._SSLMethod) -> ssl.SSLContext:
    context = ssl.SSLContext(protocol)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    return context


def server_context(folder: Path) -> ssl.SSLContext:
    """Raises OSError."""
    context = _context(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / CERTIFICATE, folder / KEY, password="")
    return context


def read_certificate(path: Path) -> bytes:
    """Returns the first certificate in the file, as DER. Raises OSError."""
    found = re.search(rb"-----BEGIN CERTIFICATE-----[\w+/=\s]+-----END CERTIFICATE-----", path.read_bytes()[:65536])
    try:
        return ssl.PEM_cert_to_DER_cert(found[0].decode() if found else "")
    except ValueError:
        raise OSError(f"{path} is not a certificate") from None


def secured(connection: socket.socket, trusted: bytes) -> TlsChannel:
    """Starts TLS, in which the server proves that it owns its certificate. Raises unless that is the trusted one."""
    context = _context(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    channel = TlsChannel(connection, context)
    try:
        if channel.handshake() != trusted:
            raise ConnectionError(f"its certificate is not the one in {CERTIFICATE}")
    except OSError as error:
        channel.close()
        raise ConnectionError("it does not speak TLS") if isinstance(error, ssl.SSLError) else error from None
    return channel
