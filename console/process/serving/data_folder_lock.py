"""Lets only one process own a data folder. Other consoles join that process, by a port and a key in the folder."""

import json
import os
import socket
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from console.language.atomic_files import write_atomically
from console.protocol.transports.serial_line import discard_on_close

LOCK, OWNER_FILE = "process.lock", "process.json"
WELCOME = b"WELCOME\n"
JOIN_TIMEOUT = 5.0


class DataFolderLock:
    def __init__(self, plant: Path, data: Path) -> None:
        self._plant, self._data = str(plant.resolve()), data
        self._lock = FileLock(data / LOCK, thread_local=False)

    def take(self) -> bool:
        """Returns False if another process has the folder. A folder that cannot be written needs no lock."""
        try:
            self._data.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            (self._data / OWNER_FILE).unlink(missing_ok=True)
        except Timeout:
            return False
        except OSError:
            pass
        return True

    def announce(self, port: int = 0, key: str = "") -> None:
        owner = {"pid": os.getpid(), "plant": self._plant, "port": port, "key": key}
        with suppress(OSError):
            write_atomically(self._data / OWNER_FILE, json.dumps(owner).encode(), private=True)

    def unlock(self) -> None:
        with suppress(OSError):
            if self._lock.is_locked:
                (self._data / OWNER_FILE).unlink(missing_ok=True)
                self._lock.release()

    def _read_owner(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self._data / OWNER_FILE).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    @property
    def may_be_joined(self) -> bool:
        owner = self._read_owner()
        return not owner or bool(owner.get("plant") == self._plant and owner.get("port"))

    @property
    def refusal(self) -> str:
        owner = self._read_owner()
        who = f"process {owner['pid']}" if "pid" in owner else "another program"
        other = f", for the plant {owner['plant']}" if owner.get("plant", self._plant) != self._plant else ""
        return f"{who} has the data folder {self._data}{other}; end it, or choose another folder with --data"

    def connect_to_owner(self) -> socket.socket | None:
        """Returns a connection to the process that has the folder, if it serves this plant and accepts the key."""
        owner = self._read_owner()
        if owner.get("plant") != self._plant or not owner.get("port"):
            return None
        with suppress(OSError), socket.create_connection(("127.0.0.1", owner["port"]), JOIN_TIMEOUT) as connection:
            connection.sendall(f"{owner['key']}\n".encode())
            if connection.recv(len(WELCOME), socket.MSG_WAITALL) == WELCOME:
                return connection.dup()
        return None


def relay(connection: socket.socket) -> None:
    """Joins standard input and output to the connection. If this process is killed, undelivered data is dropped."""

    def carry_requests() -> None:
        with suppress(OSError):
            while data := os.read(0, 65536):
                connection.sendall(data)
            connection.shutdown(socket.SHUT_WR)

    connection.settimeout(None)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    discard_on_close(connection)
    threading.Thread(target=carry_requests, daemon=True).start()
    with suppress(OSError):
        while data := connection.recv(65536):
            while data:
                data = data[os.write(1, data) :]
