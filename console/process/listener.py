"""Accepts consoles' connections, and hands them to the main loop."""

import hmac
import ipaddress
import secrets
import socket
import ssl
import threading
import time
from collections import Counter
from contextlib import suppress

from console.process.main_loop import MainLoop
from console.process.serving.connection import ConsoleConnection
from console.process.serving.data_folder_lock import JOIN_TIMEOUT, WELCOME
from console.protocol import codec
from console.protocol.access import Bye
from console.protocol.transports.channels import TcpChannel
from console.protocol.transports.tls import TlsChannel

MOST_CONNECTIONS, MOST_FROM_A_HOST = 128, 16
SEND_BUFFER = 64 * 2**10  # small, since values in the system's buffer cannot be merged and grow old
DEAD_AFTER = 15  # seconds for which sent data may go unacknowledged


class Listener:
    """With `keyed`, a connection must begin with `key`: it is for the consoles that can read the data folder."""

    def __init__(self, server: socket.socket, tls: ssl.SSLContext | None = None, *, keyed: bool = False) -> None:
        self._server, self._tls = server, tls
        self.key = secrets.token_hex(24) if keyed else ""
        self.port: int = server.getsockname()[1]
        self._arriving: Counter[str] = Counter()
        self._lock = threading.Lock()

    @classmethod
    def local(cls) -> "Listener":
        return cls(socket.create_server(("127.0.0.1", 0)), keyed=True)

    def start(self, main_loop: MainLoop) -> None:
        self._main_loop = main_loop
        threading.Thread(target=self._accept, name="listener", daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _accept(self) -> None:
        while self._server.fileno() >= 0:
            try:
                connection, (host, *_) = self._server.accept()
            except OSError:  # such as too many open files
                time.sleep(0.1)
                continue
            with self._lock:
                refusal = self._refusal(host, self._arriving)
                self._arriving[host] += not refusal
            if refusal:
                connection.close()
            else:
                threading.Thread(target=self._receive, args=(connection, host), name="arrival", daemon=True).start()

    def _refusal(self, host: str, counts: Counter[str]) -> str:
        if counts.total() >= MOST_CONNECTIONS:
            return f"it already has its limit of {MOST_CONNECTIONS} connections"
        over_limit = counts[host] >= MOST_FROM_A_HOST and not ipaddress.ip_address(host.partition("%")[0]).is_loopback
        return f"it already has its limit of {MOST_FROM_A_HOST} connections from this host" if over_limit else ""

    def _receive(self, connection: socket.socket, host: str) -> None:
        try:
            channel = self._open(connection)
            channel.drops_on_reset = True
            self._main_loop.admit(channel, "" if self.key else host, lambda admitted: self._welcome(admitted, host))
        except OSError as error:
            with suppress(OSError), connection:
                if isinstance(error, ssl.SSLError):
                    connection.sendall(f"{codec.encode(Bye('it speaks TLS, so connect with tls://'))[0]}\n".encode())
        with self._lock:
            self._arriving -= Counter([host])

    def _welcome(self, admitted: ConsoleConnection, host: str) -> None:
        if self.key:
            admitted.outbox.write([WELCOME.decode().strip()])
        others = Counter(other.client.host for other in self._main_loop.connections if other is not admitted)
        if refusal := self._refusal(host, others):
            self._main_loop.dismiss(admitted, refusal)

    def _open(self, connection: socket.socket) -> TcpChannel:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # a console whose cable is pulled must not keep its claims for long
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, DEAD_AFTER * 1000)
        if self._tls:
            (channel := TlsChannel(connection, self._tls)).handshake()
            return channel
        if self.key:
            connection.settimeout(JOIN_TIMEOUT)
            if not hmac.compare_digest(connection.recv(len(self.key) + 1), f"{self.key}\n".encode()):
                raise PermissionError
        return TcpChannel(connection)
